import { LIMITS, ShoalError, messageOf, pastLimit } from '@shoal/core';
import { RE2JS } from 're2js';

const MOST_QUOTED = 500;

/**
 * A caller's regular expression, which `what` names in errors. RE2 takes time in proportion to the text's length times
 * the size of the compiled pattern.
 */
export function compilePattern(source: string, what: string): RE2JS {
  if (source.length > LIMITS.patternSize) {
    throw new ShoalError('invalid', pastLimit(`the length of the ${what}`, source.length, 'patternSize'));
  }
  let pattern: RE2JS;
  try {
    pattern = RE2JS.compile(source);
  } catch (error) {
    throw new ShoalError(
      'invalid',
      `${what} is not valid RE2: ${messageOf(error).slice(0, MOST_QUOTED).toWellFormed()}`,
    );
  }
  const size = pattern.programSize();
  if (size > LIMITS.patternSize)
    throw new ShoalError('invalid', pastLimit(`the compiled ${what}`, size, 'patternSize'));
  return pattern;
}
