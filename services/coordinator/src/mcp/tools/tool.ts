import type { Tool as Listed } from '@modelcontextprotocol/sdk/types.js';
import { bind, type Adaptation, type Binding } from '../../listeners/binding.js';
import type { Operation } from '../../operations/operation.js';
import { checkRequired, objectOf, type Argument } from '../arguments.js';

export interface Tool extends Binding {
  listed: Listed;
}

interface Definition<Output> extends Adaptation<Output> {
  /** Follows the operation's summary. */
  advice?: string;
  required?: Record<string, Argument>;
  optional?: Record<string, Argument>;
  /** The default is `writes` for an operation that read mode refuses, and `reads` for any other. */
  effect?: 'writes' | 'destroys';
  /** Whether it reaches hosts that the caller names. */
  outward?: true;
}

export function tool<Output>(name: string, operation: Operation<Output>, definition: Definition<Output> = {}): Tool {
  const { advice, required = {}, optional, effect = operation.access.changes ? 'writes' : 'reads' } = definition;
  const binding = bind(operation, {
    ...definition,
    input(fields, invocation) {
      checkRequired(Object.keys(required), fields);
      return definition.input?.(fields, invocation) ?? fields;
    },
  });
  const listed = {
    name,
    description: advice ? `${operation.summary} ${advice}` : operation.summary,
    inputSchema: objectOf(required, optional) as Listed['inputSchema'],
    annotations: {
      readOnlyHint: effect === 'reads',
      destructiveHint: effect === 'destroys',
      openWorldHint: definition.outward ?? false,
    },
  };
  return { ...binding, listed };
}
