import { ShoalError, messageOf, type Meta } from '@shoal/core';
import type { RE2JS } from 're2js';
import { isObject, kindOf } from '../operations/parse-input.js';
import { compilePattern } from '../patterns.js';

const INT64 = 2n ** 63n;
const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const OTHER_FLOAT = /^([+-]?(inf|infinity|0x([\da-f]+(\.[\da-f]*)?|\.[\da-f]+)p[+-]?\d+)|nan)$/i;

/** Numbers are as Go reads them, which is what MDDB's clients have been held to. */
const TYPES = new Map<string, (value: string) => boolean>([
  ['string', () => true],
  ['number', (value) => (DECIMAL.test(value) ? Number.isFinite(Number(value)) : OTHER_FLOAT.test(value))],
  ['integer', (value) => /^[+-]?\d{1,64}$/.test(value) && BigInt(value) >= -INT64 && BigInt(value) < INT64],
  ['boolean', (value) => value === 'true' || value === 'false'],
]);

/** Keywords of JSON Schema that describe, and ask for no check. */
const NOTES = ['$schema', '$id', '$comment', 'title', 'description', 'examples', 'default'];
const SCHEMA_KEYWORDS = new Set([...NOTES, 'type', 'required', 'properties']);
const RULE_KEYWORDS = new Set([...NOTES, 'type', 'enum', 'pattern', 'minItems', 'maxItems']);

/** A message names so many violations, and so much of a value or a list. */
const MOST_VIOLATIONS = 100;
const MOST_QUOTED = 500;

interface Rule {
  type: string;
  allowed?: Set<string>;
  pattern?: RE2JS;
  /** Zero is no limit. */
  minItems: number;
  maxItems: number;
}

function invalid(why: string): ShoalError {
  return new ShoalError('invalid', `invalid schema: ${why}`);
}

function shortened(text: string): string {
  return text.length > MOST_QUOTED ? `${text.slice(0, MOST_QUOTED).toWellFormed()}...` : text;
}

function quoted(text: string): string {
  return JSON.stringify(shortened(text));
}

/** The rules of one schema, ready to check metadata. */
export class SchemaRules {
  /** The keywords that it has and Shoal does not check. */
  readonly unchecked: string[] = [];
  private readonly required: string[];
  private readonly rules: Map<string, Rule> = new Map();

  /** Throws at a schema that is malformed. */
  constructor(schema: unknown) {
    if (!isObject(schema)) throw invalid(`it must be an object, not ${kindOf(schema)}`);
    this.noteUnchecked(schema, SCHEMA_KEYWORDS, '');
    this.required = [...new Set(strings(schema.required, 'required'))];
    const properties = schema.properties ?? {};
    if (!isObject(properties)) throw invalid(`properties must be an object, not ${kindOf(properties)}`);
    for (const [key, rule] of Object.entries(properties)) {
      if (!isObject(rule)) throw invalid(`the rule for key ${quoted(key)} must be an object, not ${kindOf(rule)}`);
      this.noteUnchecked(rule, RULE_KEYWORDS, `properties.${key}.`);
      this.rules.set(key, readRule(rule, `for key ${quoted(key)}`));
    }
  }

  /** Missing keys first, then the others in the schema's order. */
  violations(meta: Meta): string[] {
    const found: string[] = [];
    for (const violation of this.find(new Map(meta))) {
      if (found.length === MOST_VIOLATIONS) return [...found, 'and more'];
      found.push(violation);
    }
    return found;
  }

  private *find(meta: Map<string, string[]>): Iterable<string> {
    for (const key of this.required) {
      if (!meta.get(key)?.length) yield `missing required metadata key ${quoted(key)}`;
    }
    for (const [key, { type, allowed, pattern, minItems, maxItems }] of this.rules) {
      const values = meta.get(key);
      if (!values) continue;
      const { length } = values;
      if (length < minItems) yield `key ${quoted(key)} has ${length} values, below minItems ${minItems}`;
      if (maxItems > 0 && length > maxItems)
        yield `key ${quoted(key)} has ${length} values, exceeds maxItems ${maxItems}`;
      for (const value of values) {
        const says = (what: string): string => `value ${quoted(value)} for key ${quoted(key)} ${what}`;
        if (!TYPES.get(type)?.(value)) yield says(`is not a valid ${type}`);
        if (allowed && !allowed.has(value)) {
          yield says(`is not in allowed enum values [${shortened([...allowed].join(', '))}]`);
        }
        if (pattern && !pattern.matcher(value).find())
          yield says(`does not match pattern ${quoted(pattern.pattern())}`);
      }
    }
  }

  private noteUnchecked(object: object, known: Set<string>, path: string): void {
    for (const keyword of Object.keys(object)) if (!known.has(keyword)) this.unchecked.push(shortened(path + keyword));
  }
}

function strings(value: unknown, what: string): string[] {
  const list = value ?? [];
  if (Array.isArray(list) && list.every((each) => typeof each === 'string')) return list;
  throw invalid(`${what} must be an array of strings`);
}

function readRule(rule: Record<string, unknown>, where: string): Rule {
  const type = rule.type || 'string';
  if (typeof type !== 'string' || !TYPES.has(type)) {
    const known = [...TYPES.keys()].join(', ');
    throw invalid(`unknown type ${shortened(JSON.stringify(type))} ${where}, available: ${known}`);
  }
  const [minItems, maxItems] = ['minItems', 'maxItems'].map((name) => {
    const limit = rule[name] ?? 0;
    if (typeof limit === 'number' && Number.isInteger(limit) && limit >= 0) return limit;
    throw invalid(`${name} ${where} must be a whole number, 0 or more`);
  });
  if (maxItems > 0 && minItems > maxItems) throw invalid(`minItems ${where} is above its maxItems`);
  const choices = strings(rule.enum, `enum ${where}`);
  const allowed = choices.length > 0 ? new Set(choices) : undefined;
  return { type, minItems, maxItems, allowed, pattern: readPattern(rule.pattern ?? '', `pattern ${where}`) };
}

function readPattern(source: unknown, what: string): RE2JS | undefined {
  if (typeof source !== 'string') throw invalid(`${what} must be a string, not ${kindOf(source)}`);
  try {
    return source === '' ? undefined : compilePattern(source, what);
  } catch (error) {
    throw invalid(messageOf(error));
  }
}
