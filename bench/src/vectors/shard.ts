import { encode, floatsToBytes, seal } from '@shoal/core';
import type { Change, IndexParameters, IndexState, LogEntry, VectorAlgorithm } from '@shoal/core';
import { BlockCache, SHARD_READS, ShardMerger, ShardReader, ShardWriter, type ShardSnapshot } from '@shoal/shard';
import type { Faiss } from '@shoal/vector';
import type { SearchRun } from './curves.js';
import { K } from './data.js';

const BATCH = 2000;
/** Enough searching to have the code compiled. */
const WARM_UP_SECONDS = 2;

/** Each vector is a document, whose key is its row. */
export async function writeShard(folder: string, vectors: Float32Array[]): Promise<void> {
  const writer = new ShardWriter(folder);
  const merger = new ShardMerger(folder);
  for (let start = 0, position = 1; start < vectors.length; start += BATCH, position++) {
    const documents = vectors.slice(start, start + BATCH).map((vector, offset) => {
      return { key: String(start + offset), lang: 'en', meta: [], content: '', vector: floatsToBytes(vector) };
    });
    const bytes = encode({ kind: 'put', documents } satisfies Change);
    const entry: LogEntry = { operation: String(position), time: 0, keepUntil: 0, part: 0, parts: 1, bytes };
    writer.apply([{ position, bytes: seal('log record', [entry]) }]);
    while (merger.step(() => false));
  }
  await Promise.all([merger.close(), writer.close()]);
}

/** One shard on this thread, as a worker's search thread has it, without NATS or HTTP. */
export class SearchedShard {
  private readonly reader: ShardReader;

  constructor(folder: string, faiss: Faiss) {
    this.reader = new ShardReader(folder, { cache: new BlockCache(16 * 2 ** 20), faiss });
  }

  /** It covers a snapshot, the index, scoring its candidates exactly, and the ids of the hits. */
  search(
    query: Float32Array,
    algorithm: VectorAlgorithm,
    parameters?: IndexParameters,
  ): { rows: number[]; ran: string } {
    const request = { vector: floatsToBytes(query), algorithm, parameters, k: K, threshold: -1, filter: [] };
    const found = this.withSnapshot((snapshot) => snapshot.searchVectors({ ...request, metric: 'cosine' }));
    return { rows: found.hits.map(({ id }) => parseInt(id)), ran: found.algorithm };
  }

  searchAll(queries: Float32Array[], algorithm: VectorAlgorithm, parameters?: IndexParameters): SearchRun {
    const started = performance.now();
    const results = queries.map((query) => this.search(query, algorithm, parameters));
    const seconds = (performance.now() - started) / 1000;
    if (results.some(({ ran }) => ran !== algorithm)) throw new Error(`${algorithm} did not run`);
    return { seconds, rows: results.map(({ rows }) => rows) };
  }

  warmUp(queries: Float32Array[], algorithm: VectorAlgorithm): void {
    // The first search loads the index.
    this.search(queries[0], algorithm);
    for (let seconds = 0; seconds < WARM_UP_SECONDS;) seconds += this.searchAll(queries, algorithm).seconds;
  }

  stateOf(algorithm: VectorAlgorithm): IndexState | undefined {
    const moment = { now: 0, checkpoint: (): void => undefined };
    const states = this.withSnapshot((snapshot) => SHARD_READS.vectorIndexes(snapshot, {}, moment));
    return states.find((state) => state.algorithm === algorithm);
  }

  close(): Promise<void> {
    return this.reader.close();
  }

  private withSnapshot<T>(use: (snapshot: ShardSnapshot) => T): T {
    const snapshot = this.reader.snapshot();
    try {
      return use(snapshot);
    } finally {
      snapshot.release();
    }
  }
}
