import type { Replies } from '@shoal/client';
import type { Pair } from '../parts/forms.js';

export type StoredDocument = Replies['getDocument'];
export type Meta = Record<string, string[]>;

export function titleOf({ meta, key }: StoredDocument): string {
  return meta.title?.[0] || key;
}

export function pairsOf(meta: Meta): Pair[] {
  return Object.entries(meta).flatMap(([name, values]) => values.map((value): Pair => [name, value]));
}

export function metaOf(pairs: Pair[]): Meta {
  const meta = new Map<string, string[]>();
  for (const [name, value] of pairs) meta.set(name, [...(meta.get(name) ?? []), value]);
  return Object.fromEntries(meta);
}
