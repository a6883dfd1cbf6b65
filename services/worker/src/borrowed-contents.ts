import { ContentBucket } from '@shoal/bus';
import { ShoalError, type Collection, type Embedding, type LentContents } from '@shoal/core';
import type { PendingDocument } from '@shoal/shard';
import type { Needs } from './threads/lending.js';

/* A worker's threads use no network, so what they need of a bucket is fetched here, and lent to them. */

export async function borrow(collection: Collection | undefined, names: string[]): Promise<LentContents> {
  const bucket = ContentBucket.of(collection);
  if (!bucket) throw new ShoalError('stale', 'the collection has been deleted');
  return bucket.lend([...new Set(names)]);
}

/** Runs `work` again, with all that it has asked for so far, until it asks for nothing. */
export async function withBorrowed<T extends object>(
  collection: () => Collection | undefined,
  work: (lent: LentContents) => Promise<T | Needs>,
): Promise<T> {
  for (let lent: LentContents = []; ;) {
    const result = await work(lent);
    if (!('needs' in result)) return result;
    lent = lent.concat(await borrow(collection(), result.needs));
  }
}

/** Gives `embed` the documents with their texts. One whose object is lost gets that as its error, and holds up no other. */
export async function embedBorrowed(
  collection: Collection | undefined,
  pending: PendingDocument[],
  embed: (documents: PendingDocument[]) => Promise<Embedding[]>,
): Promise<Embedding[]> {
  const bucket = ContentBucket.of(collection);
  if (!collection) return [];
  if (!bucket) return embed(pending);
  const inBucket = pending.filter(({ content }) => content !== '');
  const texts = await bucket.read(inBucket.map(({ content }) => content));
  const documents = pending.filter(({ content }) => content === '');
  const lost: Embedding[] = [];
  for (const [index, document] of inBucket.entries()) {
    const content = texts[index];
    if (content === undefined) lost.push({ serial: document.serial, error: bucket.describeLoss(document.content) });
    else documents.push({ ...document, content });
  }
  return [...(await embed(documents)), ...lost];
}
