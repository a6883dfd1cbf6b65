import { createHash } from 'node:crypto';
import { splitExtension } from '@shoal/convert';
import { LIMITS, ShoalError, localId, pastLimit, shardOf, type Collection, type DocumentWrite } from '@shoal/core';
import type { Stamp } from '@shoal/core';
import { readShards } from '../../cluster/shard-reads.js';
import type { Context } from '../operation.js';

export type Naming = Pick<DocumentWrite, 'key' | 'source'>;

/** `write` has the key that it is stored under. */
export type Stored =
  { write: DocumentWrite; result: 'added' | 'updated' | 'unchanged'; stamp: Stamp } | { refusal: ShoalError };

const SUFFIX_LENGTH = 10;
/** The ids of one read, which must fit in a message. */
const READ_CHARACTERS = 200_000;

/** MDDB's rule: the name without its extension, in lower case, with a hyphen for each space. */
export function nameByFile(path: string, folder = ''): Naming {
  const key = splitExtension(path)[0].trim().toLowerCase().replaceAll(' ', '-');
  return derived(key, ['file', folder, path], 'cannot derive key from the file name (provide key)');
}

/** MDDB's rule: the last segment of the path, without its extension. */
export function nameByUrl(url: string): Naming {
  const address = URL.canParse(url) ? withoutCredentials(url) : url;
  const key = splitExtension(lastSegment(address))[0];
  return derived(
    key,
    ['url', URL.canParse(address) ? new URL(address).href : address],
    'cannot derive key (provide key or url)',
  );
}

export function lastSegment(url: string): string {
  // A scraper may give a bare path, which needs some base to be parsed.
  const base = 'file:///';
  const segment = URL.canParse(url, base) ? (new URL(url, base).pathname.split('/').findLast(Boolean) ?? '') : '';
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

/** Any other URL stays as it was written. */
export function withoutCredentials(url: string): string {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (!parsed?.username && !parsed?.password) return url;
  return Object.assign(parsed, { username: '', password: '' }).href;
}

function derived(key: string, origin: string[], whenEmpty: string): Naming {
  if (key === '') throw new ShoalError('invalid', whenEmpty);
  const bytes = Buffer.byteLength(key) + 1 + SUFFIX_LENGTH;
  if (bytes > LIMITS.keyBytes)
    throw new ShoalError('invalid', pastLimit('the derived key, with room for a suffix,', bytes, 'keyBytes'));
  return { key, source: createHash('sha256').update(JSON.stringify(origin)).digest('hex').slice(0, 32) };
}

function withSuffix(write: DocumentWrite): DocumentWrite {
  return { ...write, key: `${write.key}-${write.source?.slice(0, SUFFIX_LENGTH)}` };
}

/**
 * Stores documents, of which those with a `source` have derived keys. One whose key belongs to another source takes a
 * suffix that depends on its source alone. It stays there once the plain key is free again, or it would be stored twice.
 */
export async function storeNamed(
  context: Context,
  collection: string,
  documents: DocumentWrite[],
  idempotencyKey: string | undefined,
): Promise<Stored[]> {
  const suffixedId = (write: DocumentWrite): string => localId(withSuffix(write).key, write.lang);
  const held = await heldIds(context, collection, documents.filter(({ source }) => source).map(suffixedId));
  const writes = documents.map((write) => (write.source && held.has(suffixedId(write)) ? withSuffix(write) : write));

  const stored: Stored[] = [];
  /** Resolves to the places whose keys were taken. */
  async function put(places: number[]): Promise<number[]> {
    if (places.length === 0) return [];
    const batch = places.map((place) => writes[place]);
    const { results, stamps, refusals } = await context.writes.put(collection, batch, idempotencyKey);
    for (const [at, place] of places.entries()) {
      const [result, stamp] = [results[at], stamps[at]];
      stored[place] =
        stamp && (result === 'added' || result === 'updated' || result === 'unchanged')
          ? { write: batch[at], result, stamp }
          : { refusal: refusals.get(at) ?? new ShoalError('internal', 'a shard gave no outcome for a write') };
    }
    return places.filter((_, at) => results[at] === 'keyTaken');
  }
  const taken = await put([...writes.keys()]);
  for (const place of taken)
    writes[place] = writes[place] === documents[place] ? withSuffix(writes[place]) : documents[place];
  await put(taken);
  return stored;
}

async function heldIds({ reads }: Context, collection: string, ids: string[]): Promise<Set<string>> {
  const held = new Set<string>();
  for (let next = 0; next < ids.length;) {
    const asked: string[] = [];
    for (let length = 0; next < ids.length && length < READ_CHARACTERS; length += ids[next++].length)
      asked.push(ids[next]);
    const shards = (known: Collection): Collection['shards'] => [...new Set(asked.map((id) => shardOf(known, id)))];
    const found = await readShards(reads, { collection, shards }, 'heldIds', (shard, known) =>
      asked.filter((id) => shardOf(known, id).id === shard),
    );
    if (!found) break;
    for (const id of [...found.answers.values()].flat()) held.add(id);
  }
  return held;
}
