import { ENGLISH, Thesaurus, analyseQuery, parseQuery } from '@shoal/analysis';
import { encode, seal, type Change, type LogEntry, type TextQuery } from '@shoal/core';
import { planLocally } from '@shoal/ranking';
import { BlockCache, ShardMerger, ShardReader, ShardWriter } from '@shoal/shard';
import type { BenchDocument } from '../running-server.js';

export interface SearchRun {
  seconds: number;
  /** The hits of each query. */
  keys: string[][];
  segments: number;
}

const thesaurus = new Thesaurus({ synonyms: [], stopWords: [] }, ENGLISH, true);
const ANALYSIS = { language: ENGLISH, stemming: true, synonyms: true, thesaurus };
const BM25: Omit<TextQuery, 'root'> = {
  algorithm: 'bm25',
  fields: [['content', 1]],
  fuzzy: 0,
  broad: true,
  lenient: true,
};

function rootOf(query: string): TextQuery['root'] {
  return analyseQuery(parseQuery(query, 'auto', 5).syntax, ANALYSIS).root;
}

/** One shard on this thread, without NATS or HTTP. Its segments are as a worker leaves them after batches of 500. */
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
    let loadedBytes = 0;
    for (let start = 0, position = 1; start < documents.length; start += 500, position++) {
      const batch = documents.slice(start, start + 500).map((document) => ({ ...document, lang: 'en', meta: [] }));
      const bytes = encode({ kind: 'put', documents: batch } satisfies Change);
      const entry: LogEntry = { operation: String(position), time: 0, keepUntil: 0, part: 0, parts: 1, bytes };
      writer.apply([{ position, bytes: seal('log record', [entry]) }]);
      while (merger.step(() => false));
      loadedBytes += bytes.length;
    }
    merger.step(() => false, loadedBytes);
    while (merger.step(() => false));
    const { segments } = writer.progress();
    await Promise.all([merger.close(), writer.close()]);
    return new Engine(folder, segments);
  }

  /**
   * Each query's time covers a snapshot, the statistics, the top 10, and their ids and matched terms. As for the peers, it
   * is parsed and analysed ahead, unless `withParsing` is set.
   */
  search(queries: string[], passes: number, withParsing: boolean = false): SearchRun {
    const parsed = queries.map(rootOf);
    const topTen = (query: string, place: number): { id: string }[] => {
      const root = withParsing ? rootOf(query) : parsed[place];
      const snapshot = this.reader.snapshot();
      const plan = planLocally({ ...BM25, root }, (request) => snapshot.statistics(request));
      const { hits } = snapshot.searchText(plan, { k: 10, filter: [] });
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
