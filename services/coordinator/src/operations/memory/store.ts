import { ShoalError, hasCode, type Meta } from '@shoal/core';
import type { z } from 'zod';
import { UNRESTRICTED } from '../access-rules.js';
import { reading, requiredText, textPairs } from '../fields.js';
import type { Call, Context, Operation } from '../operation.js';
import type { DocumentReply } from '../replies.js';
import { getDocument } from '../documents/gets.js';

/* Conversations are documents of three ordinary collections, laid out as in MDDB. */

export const SESSIONS = 'memory_sessions';
export const MESSAGES = 'memory_messages';
export const SUMMARIES = 'memory_summaries';
export const LANG = 'en';

export const ROLES = ['user', 'assistant', 'system', 'tool'] as const;

export const sessionId = requiredText('collectionNameBytes');

/** One string for each key. */
export const ownMeta: z.ZodType<Meta> = reading(textPairs('metaBytes'), (pairs): Meta =>
  (pairs ?? []).map(([key, value]) => [key.toWellFormed(), [value.toWellFormed()]]),
).default(() => []);

/** A caller's metadata cannot stand in for ours, or one user could write into another's recall. */
export function withOurs(given: Meta, ours: Record<string, string | undefined>): Meta {
  const set = Object.entries(ours).flatMap(([key, value]): Meta => (value ? [[key, [value]]] : []));
  return [...given.filter(([key]) => !Object.hasOwn(ours, key)), ...set];
}

export function firstOf({ meta }: DocumentReply, key: string): string {
  return meta[key]?.[0] ?? '';
}

/** Runs a step of an operation whose own rule has been checked. */
export function step<Output>(
  context: Context,
  operation: Operation<Output>,
  input: object,
  call: Call,
): Promise<Output> {
  return operation.perform(context, input, { ...call, caller: UNRESTRICTED });
}

export function orNoSession<T>(id: string, work: Promise<T>): Promise<T> {
  return work.catch((error: unknown) => {
    throw hasCode(error, 'notFound') ? noSession(id) : error;
  });
}

export function noSession(id: string): ShoalError {
  return new ShoalError('invalid', `session not found: ${id}`);
}

export function requireSession(context: Context, id: string, call: Call): Promise<DocumentReply> {
  return orNoSession(id, step(context, getDocument, { collection: SESSIONS, key: id, lang: LANG }, call));
}
