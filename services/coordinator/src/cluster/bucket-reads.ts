import type { ContentBucket } from '@shoal/bus';
import { ShoalError, checkReplySize, parseObjectName } from '@shoal/core';

const MOST_REMEMBERED = 10_000;

/** When objects were first found missing, by `performance.now()`. */
const missedAt = new Map<string, number>();

type Holder = { content: string };

/** Users' own keys travel in pairs, so every field of a reply is one of ours. */
function findHolders(value: unknown, holders: Holder[]): void {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return;
  if ('content' in value && typeof value.content === 'string' && parseObjectName(value.content))
    holders.push(value as Holder);
  for (const inner of Object.values(value)) findHolders(inner, holders);
}

/**
 * Puts the text in the place of each `content` of a worker's reply that names an object. `askedAt` is when the request
 * was sent. A missing object has been replaced since, and the read starts again, unless it was missing before that.
 */
export async function fillContents(bucket: ContentBucket, reply: unknown, askedAt: number): Promise<void> {
  const holders: Holder[] = [];
  findHolders(reply, holders);
  checkReplySize(holders.reduce((sum, { content }) => sum + (parseObjectName(content)?.bytes ?? 0), 0));
  const names = [...new Set(holders.map(({ content }) => content))];
  const texts = new Map((await bucket.read(names)).map((text, index) => [names[index], text]));
  const missing = names.filter((name) => texts.get(name) === undefined);
  const lost = missing.find((name) => (missedAt.get(name) ?? Infinity) < askedAt);
  if (lost) throw new ShoalError('damaged', bucket.describeLoss(lost));
  if (missing.length > 0) {
    if (missedAt.size > MOST_REMEMBERED) missedAt.clear();
    for (const name of missing) if (!missedAt.has(name)) missedAt.set(name, performance.now());
    throw new ShoalError('stale', bucket.describeLoss(missing[0]));
  }
  for (const holder of holders) holder.content = texts.get(holder.content) ?? '';
}
