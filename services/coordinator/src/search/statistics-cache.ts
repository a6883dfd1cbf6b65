import type { QueryReply, QueryTerm, TextStatistics } from '@shoal/core';

const MOST_COLLECTIONS = 64;
const MOST_TERMS = 50_000;

interface Known {
  version: string;
  documents: number;
  tokens: number;
  frequencies: Map<string, number>;
  /** False while writes keep moving the version, when a guess would only waste a hop. */
  settled: boolean;
}

/** Names the state of a whole collection's text. */
export function versionOf(replies: QueryReply[]): string {
  // Copies of a shard number their versions alike, so it does not matter which of them answered.
  const each = replies.flatMap(({ shards, versions }) => shards.map((shard, index) => `${shard}@${versions[index]}`));
  return each.sort().join();
}

function nameOf({ stem, word }: QueryTerm): string {
  return word === undefined ? stem : `${stem} ${word}`;
}

/** Collections' statistics as last seen. They are a guess: a search that used them counts only if the version held. */
export class StatisticsCache {
  /** By collection id, the least recently stored first. */
  private readonly collections: Map<string, Known> = new Map();

  guess(collection: string, terms: QueryTerm[]): { version: string; statistics: TextStatistics } | undefined {
    const known = this.collections.get(collection);
    if (!known?.settled) return undefined;
    const frequencies = terms.map((term) => known.frequencies.get(nameOf(term)) ?? -1);
    if (frequencies.includes(-1)) return undefined;
    return { version: known.version, statistics: { documents: known.documents, tokens: known.tokens, frequencies } };
  }

  store(collection: string, version: string, terms: QueryTerm[], statistics: TextStatistics): void {
    const before = this.collections.get(collection);
    const same = before?.version === version;
    const frequencies = same && before.frequencies.size < MOST_TERMS ? before.frequencies : new Map<string, number>();
    terms.forEach((term, index) => frequencies.set(nameOf(term), statistics.frequencies[index]));
    const { documents, tokens } = statistics;
    this.collections.delete(collection);
    this.collections.set(collection, { version, documents, tokens, frequencies, settled: same || !before });
    for (const oldest of this.collections.keys()) {
      if (this.collections.size <= MOST_COLLECTIONS) break;
      this.collections.delete(oldest);
    }
  }
}
