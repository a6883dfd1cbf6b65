import { compareText, type Hit, type ListOrder } from '@shoal/core';

export type HitOrder = (a: Hit, b: Hit) => number;

/** Ties go to the smaller id, compared without locale, so any number of shards cuts a page at the same place. */
export const byScore: HitOrder = (a, b) => b.score - a.score || compareText(a.id, b.id);

/** The part of an id that is the key, and so in lower case. */
export function keyOf({ id }: Pick<Hit, 'id'>): string {
  return id.slice(0, id.lastIndexOf('|'));
}

/** The order in which a shard gives a listing. */
export function listingOrder({ field, ascending }: ListOrder): HitOrder {
  if (field !== 'key') return byScore;
  return (a, b) => (ascending ? 1 : -1) * compareText(keyOf(a), keyOf(b)) || compareText(a.id, b.id);
}

/** The first k of lists that are each in `order` already. The sort finds those runs, and only merges them. */
export function mergeHits<T extends Hit>(lists: T[][], k: number, order: HitOrder = byScore): T[] {
  const all = lists.length === 1 ? lists[0] : ([] as T[]).concat(...lists).sort(order);
  return all.length > k ? all.slice(0, k) : all;
}
