import { loadTextReaders } from '@shoal/convert';
import { LIMITS, ShoalError, pastLimit, sizeOfMeta, type Meta } from '@shoal/core';
import { text } from '../fields.js';

/* What the operations that bring documents in have in common. */

/** An empty key asks for a derived one. */
export const optionalKey = text('keyBytes').default('');
export const optionalEncoding = text('langBytes').default('');

/** So that a wrong name is refused once, and also for a file that has no use for it. */
export async function checkEncoding(label: string): Promise<void> {
  if (label !== '') (await loadTextReaders()).knownEncoding(label);
}

/** A field of a later layer replaces the same field of an earlier one. */
export function mergeMeta(...layers: Meta[]): Meta {
  const meta = [...new Map(layers.flat())];
  const bytes = sizeOfMeta(meta);
  if (bytes > LIMITS.metaBytes) throw new ShoalError('tooLarge', pastLimit('meta', bytes, 'metaBytes'));
  return meta;
}

/** Fields of one value each. Those without a value are left out. */
export function metaOf(fields: Record<string, string | false | undefined>): Meta {
  return Object.entries(fields).flatMap(([name, value]): Meta => (value ? [[name, [value]]] : []));
}

/** Whether sending the same again would fail again. Any other failure is the whole request's. */
export function isDocumentsFault(error: unknown): error is ShoalError {
  return error instanceof ShoalError && (error.code === 'invalid' || error.code === 'tooLarge');
}
