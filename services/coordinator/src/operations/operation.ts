import { ShoalError, type Settings } from '@shoal/core';
import type { z } from 'zod';
import type { Context } from '../context.js';
import { EVERY_COLLECTION, demand, type AccessRule, type Caller } from './access-rules.js';
import type { UploadedFile } from './files/upload.js';
import { isObject, knownFields, parseInput, type MissingText } from './parse-input.js';

export type { Context };

/** What comes with one call, besides its input. */
export interface Call {
  /** Undefined when authentication is on and the call has no credentials. */
  caller: Caller | undefined;
  /** Where it comes from. Failed logins are counted by it. */
  address?: string;
  /** The mode of its protocol, where that is not the server's. */
  mode?: Settings['mode'];
  /** The default is HTTP. */
  protocol?: 'grpc' | 'mcp';
  /** Appears in the log lines about the call, on workers too. */
  requestId?: string;
  idempotencyKey?: string;
  /** The last event that the caller had of a stream that it resumes. */
  lastEventId?: string;
  /** Calls its listener if the caller goes away before the reply has ended. */
  onGone?: (listener: () => void) => void;
  /** The file of an operation that takes one. */
  upload?: AsyncIterable<Uint8Array>;
  /** The files of one that takes several, by name. */
  files?: UploadedFile[];
}

/** A call that has passed its operation's rule. */
export interface AdmittedCall extends Call {
  caller: Caller;
}

/** One of the product's verbs. Every protocol calls it through here, and so gets the same checks and errors. */
export interface Operation<Output = unknown> {
  /** One sentence, for lists of the API. */
  summary: string;
  access: AccessRule;
  input: z.ZodObject;
  run(context: Context, input: unknown, call: Call): Promise<Output>;
  /** The same as a step of other work, which is not counted or timed. Its fields must be spelled as declared. */
  perform(context: Context, input: object, call: Call): Promise<Output>;
}

const NOBODY: Caller = { name: undefined, may: () => false };

/** The part of a rule that needs no input, so that a protocol can refuse a call before it reads a body. */
export function admit({ settings }: Context, access: AccessRule, call: Call): AdmittedCall {
  if (!call.caller && access.needs !== 'nothing') throw new ShoalError('unauthenticated', 'missing authentication');
  if (access.changes && (call.mode ?? settings.mode) === 'read') throw new ShoalError('forbidden', 'read-only mode');
  return { ...call, caller: call.caller ?? NOBODY };
}

export function defineOperation<Input extends z.ZodObject, Output>(definition: {
  summary: string;
  access: AccessRule;
  input: Input;
  /** MDDB's words for absent fields differ from route to route. */
  missing?: MissingText;
  run: (context: Context, input: z.output<Input>, call: AdmittedCall) => Promise<Output>;
}): Operation<Output> {
  const { summary, access, input: schema } = definition;
  const { needs, field = '', changes } = access;

  async function perform(context: Context, input: unknown, given: Call): Promise<Output> {
    const call = admit(context, access, given);
    const runOn = async (collection: string | undefined, within = context): Promise<Output> => {
      if (needs !== 'nothing' && needs !== 'login') demand(call.caller, needs, collection ?? EVERY_COLLECTION);
      const resolved = field && collection ? { ...(input as object), [field]: collection } : input;
      return definition.run(within, parseInput(schema, resolved, definition.missing), call);
    };
    const named = access.collection ?? (isObject(input) ? input[field] : undefined);
    if (typeof named !== 'string' || named === '') return runOn(undefined);
    const name = named.toWellFormed();
    if (changes) return writeThroughAlias(context, name, call, runOn);
    return context.aliases.reading([name], () => runOn(context.aliases.resolve(name)));
  }

  const operation: Operation<Output> = {
    summary,
    access,
    input: schema,
    perform,
    run(context, input, call) {
      const fields = isObject(input) ? knownFields(schema, input) : undefined;
      const { protocol = 'http', requestId } = call;
      const observed = { operation, protocol, requestId, read: field && !changes ? fields : undefined };
      // The id is handed down, because AsyncLocalStorage would slow every promise of the process.
      const within = { ...context, reads: context.reads.forRequest(requestId) };
      return context.telemetry.observe(observed, () => perform(within, fields ?? input, call));
    },
  };
  return operation;
}

/**
 * A write must not create a collection under a name that has just become an alias, nor bring back the one that its alias
 * has left. If that goes while the write is under way, it is made in the successor, unless its file has been read.
 */
async function writeThroughAlias<Output>(
  context: Context,
  name: string,
  call: Call,
  runOn: (collection: string, context: Context) => Promise<Output>,
): Promise<Output> {
  const { aliases, cluster, writes } = context;
  let collection = aliases.resolve(name);
  if (!cluster.catalog.collection(collection)) collection = await aliases.resolveUnknown(name);
  if (collection === name) return runOn(name, context);
  try {
    return await runOn(collection, { ...context, writes: writes.withoutCreating() });
  } catch (error) {
    if (call.upload || call.files || !aliases.hasLeft(name, collection)) throw error;
    return writeThroughAlias(context, name, call, runOn);
  }
}

export function notFound(): ShoalError {
  return new ShoalError('notFound', 'not found');
}
