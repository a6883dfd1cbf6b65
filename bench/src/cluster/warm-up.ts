/** Work that has a server's threads started and its code compiled, and leaves nothing cached for the work that is timed. */
import { ENGLISH, tokensOf } from '@shoal/analysis';
import { randomFrom } from '@shoal/cli';
import type { BenchDocument, RunningServer } from '../running-server.js';

/** V8's compiler threads stay busy for the first 3,000 to 4,500 searches of a kind, which take up to twice as long. */
export const WARM_UP_QUERIES = 6000;

/**
 * Fills another collection with the documents and deletes it. Their words have a letter put before them, all but the
 * shortest. Returns the documents a second.
 */
export async function warmUpWrites(server: RunningServer, documents: BenchDocument[]): Promise<number> {
  const others = documents.map(({ key, content }) => ({ key, content: content.replace(/\b[a-z]{4}/gi, 'q$&') }));
  const seconds = await server.ingest('warm-up', others);
  await server.call('/v1/delete-collection', { collection: 'warm-up' });
  return others.length / seconds;
}

/** Queries of two or three words of one document, which share no term with those that are to be timed. */
export function otherQueries(documents: BenchDocument[], timed: string[], count: number): string[] {
  const taken = new Set(timed.flatMap((query) => tokensOf(query, ENGLISH, 'query').map(({ stem }) => stem)));
  const random = randomFrom(1);
  const below = (limit: number): number => Math.floor(random() * limit);
  return Array.from({ length: count }, () => {
    const words = tokensOf(documents[below(documents.length)].content, ENGLISH, 'query')
      .filter(({ word, stem }) => /^[a-z]{3,}$/.test(word) && !taken.has(stem))
      .map(({ word }) => word);
    const first = below(words.length - 1);
    return words.slice(first, first + 2 + below(2)).join(' ');
  }).filter((query) => query !== '');
}
