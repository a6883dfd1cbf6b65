import { analyseQuery } from '@shoal/analysis';
import { encode, seal, type Change, type LogEntry } from '@shoal/core';
import { BlockCache, ShardMerger, ShardReader, ShardWriter } from '@shoal/shard';
import type { BenchDocument } from '../running-server.js';

export interface SearchRun {
  seconds: number;
  /** The hits of each query. */
  keys: string[][];
  segments: number;
}

/** One shard on this thread, without NATS or HTTP. Its segments are as batches of 500 and ordinary merging leave them. */
export class Engine {
  private readonly reader: ShardReader;
  private readonly segments: number;

  private constructor(folder: string, segments: number) {
    this.reader = new ShardReader(folder, { cache: new BlockCache(192 * 2 ** 20), faiss: undefined });
    this.segments = segments;
  }

  static async build(folder: string, documents: BenchDocument[]): Promise<Engine> {
    const writer = new ShardWriter(folder);
    const merger = new ShardMerger(folder);
    for (let start = 0, position = 1; start < documents.length; start += 500, position++) {
      const batch = documents.slice(start, start + 500).map((document) => ({ ...document, lang: 'en', meta: [] }));
      const bytes = encode({ kind: 'put', documents: batch } satisfies Change);
      const entry: LogEntry = { operation: String(position), time: 0, keepUntil: 0, part: 0, parts: 1, bytes };
      writer.apply([{ position, bytes: seal('log record', [entry]) }]);
      while (merger.step(() => false));
    }
    const { segments } = writer.progress();
    await Promise.all([merger.close(), writer.close()]);
    return new Engine(folder, segments);
  }

  /** Each query's time covers its analysis, a snapshot, the statistics, the top 10, and their ids and matched terms. */
  search(queries: string[], passes: number): SearchRun {
    const topTen = (query: string): { id: string }[] => {
      const { terms } = analyseQuery(query, { stem: true });
      const snapshot = this.reader.snapshot();
      const statistics = snapshot.statistics(terms);
      const hits = snapshot.searchText({ terms, algorithm: 'bm25', k: 10, filter: [], statistics });
      snapshot.release();
      return hits;
    };
    let results: { id: string }[][] = [];
    const started = performance.now();
    for (let pass = 0; pass < passes; pass++) results = queries.map(topTen);
    const seconds = (performance.now() - started) / 1000;
    return { seconds, keys: results.map((hits) => hits.map(({ id }) => id.split('|')[0])), segments: this.segments };
  }

  close(): Promise<void> {
    return this.reader.close();
  }
}
