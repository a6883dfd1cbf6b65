import type { QueryReply } from '@shoal/core';
import { KnownStatistics } from '@shoal/ranking';

const MOST_ENTRIES = 64;
const MOST_TERMS = 50_000;

interface Entry {
  version: string;
  known: KnownStatistics;
  /** False while writes keep moving the version, when a guess would only waste a hop. */
  settled: boolean;
}

/** Names the state of a whole collection's text. */
export function versionOf(replies: QueryReply[]): string {
  // Copies of a shard number their versions alike, so it does not matter which of them answered.
  const each: string[] = [];
  for (const { shards, versions } of replies)
    shards.forEach((shard, index) => each.push(`${shard}@${versions[index]}`));
  return each.sort().join();
}

function nameOf(collection: string, fields: string[]): string {
  return collection + JSON.stringify(fields);
}

/** Collections' statistics as last seen. They are a guess: a search that used them counts only if the version held. */
export class StatisticsCache {
  /** The least recently stored first. */
  private readonly entries: Map<string, Entry> = new Map();

  guess(collection: string, fields: string[]): Entry | undefined {
    const entry = this.entries.get(nameOf(collection, fields));
    return entry?.settled ? entry : undefined;
  }

  /** What is known of this version, which may be nothing. What the caller adds to it is kept. */
  at(collection: string, fields: string[], version: string): KnownStatistics {
    const name = nameOf(collection, fields);
    const before = this.entries.get(name);
    const same = before?.version === version;
    const known = same && before.known.size < MOST_TERMS ? before.known : new KnownStatistics(fields);
    this.entries.delete(name);
    this.entries.set(name, { version, known, settled: same || !before });
    for (const oldest of this.entries.keys()) {
      if (this.entries.size <= MOST_ENTRIES) break;
      this.entries.delete(oldest);
    }
    return known;
  }
}
