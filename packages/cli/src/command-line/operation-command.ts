import type { OperationName, Replies, Requests } from '@shoal/client';
import type { Command } from 'commander';
import type { Credentials } from '../client/identity.js';
import { printJsonText, warn } from '../terminal.js';
import { clientCommand, examples, failUnless, serverOf, wantsJson } from './conventions.js';
import { AS_JSON, flag, jsonObject, type Input } from './inputs.js';

export type Inputs<Values> = { [Name in keyof Values]: Input<Values[Name]> };

type WholeName = Exclude<OperationName, 'exportDocuments' | 'streamChanges'>;

interface Description {
  name: string;
  summary: string;
  /** Each without the `shoal` and the command's names that begin it. */
  examples: string[];
}

/** A command that makes one request. */
interface OperationCommand<Name extends WholeName, Own> extends Description {
  operation: Name;
  /** The arguments and flags that are fields of the request. The server judges their values. */
  fields?: { [Field in keyof Requests[Name]]?: Input<unknown> };
  /** The others. Their arguments come after those of `fields`. */
  own?: Inputs<Own>;
  /** Gives more fields. With `json` it should ask for no more than the user did. */
  prepare?: (given: Own & { json: boolean; fields: Requests[Name] }) => object | Promise<object>;
  show: (reply: Replies[Name], given: Own & { fields: Requests[Name] }) => void;
  /** For a reply that can tell of a failure. */
  succeeded?: (reply: Replies[Name], json: boolean) => boolean;
  credential?: keyof Credentials;
  retries?: number;
}

const MORE_FIELDS = jsonObject(flag('--fields <json>', `more fields of the request, ${AS_JSON}`), '--fields');

function wordsOf(command: Command): string {
  return command.parent ? `${wordsOf(command.parent)} ${command.name()}` : 'shoal';
}

export function describedCommand(parent: Command, { name, summary, examples: lines }: Description): Command {
  const command = clientCommand(parent, name).description(summary);
  const words = wordsOf(command);
  return command.addHelpText('after', examples(...lines.map((line) => `${words} ${line}`.trimEnd())));
}

/** Returns how to read them all. Those that were not given are left out, and a Map becomes an object. */
export function declareInputs<Values>(command: Command, inputs: Inputs<Values>): () => Promise<Values> {
  const readers = Object.entries<Input<unknown>>(inputs).map(([name, input]) => [name, input(command)] as const);
  return async () => {
    const values: Record<string, unknown> = {};
    for (const [name, read] of readers) {
      const value = await read();
      if (value !== undefined) values[name] = value instanceof Map ? Object.fromEntries(value) : value;
    }
    return values as Values;
  };
}

function warnOf(reply: unknown): void {
  const { warnings = [], missingShards = [] } = Object(reply) as { warnings?: string[]; missingShards?: string[] };
  for (const warning of warnings) warn(warning);
  if (missingShards.length > 0) warn(`the result lacks these shards: ${missingShards.join(', ')}`);
}

export function addOperation<Name extends WholeName, Own = object>(
  parent: Command,
  definition: OperationCommand<Name, Own>,
): void {
  const { operation, prepare, show, succeeded, credential, retries } = definition;
  const command = describedCommand(parent, definition);
  const readFields = declareInputs(command, (definition.fields ?? {}) as Inputs<Requests[Name]>);
  const readOwn = declareInputs(command, (definition.own ?? {}) as Inputs<Own>);
  const readMore = definition.fields && MORE_FIELDS(command);
  command.action(async () => {
    const [server, json] = [serverOf(command, credential), wantsJson(command)];
    const [given, own, more] = [await readFields(), await readOwn(), await readMore?.()];
    const fields: Requests[Name] = { ...given, ...(await prepare?.({ ...own, json, fields: given })), ...more };
    const { text, value } = await server.raw<WholeName>(operation, fields, { retries });
    const reply = value as Replies[Name];
    warnOf(reply);
    if (!json || typeof reply === 'string') show(reply, { ...own, fields });
    else if (text !== '') printJsonText(text);
    failUnless(succeeded?.(reply, json) ?? true);
  });
}
