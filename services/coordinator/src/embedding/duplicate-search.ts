import { LIMITS, ShoalError, bytesToFloats, pastLimit } from '@shoal/core';
import type { DocumentSketch, Metric, MetaFilter } from '@shoal/core';
import { listingOrder, mergeHits } from '@shoal/ranking';
import { Piscina } from 'piscina';
import type { ReadPath } from '../cluster/read-path.js';
import { runQuery } from '../search/query.js';
import type { SimilarGroup, SimilarityTask } from './similar-groups.js';
import { readSketches } from './sketches.js';

const IDS_AT_ONCE = 1000;
/** Each may hold `duplicateBytes` of vectors, and a core. */
const SEARCHES_AT_ONCE = 2;
const BY_ID = { field: 'id', ascending: true } as const;

export interface DuplicateRequest {
  collection: string;
  filter: MetaFilter;
  maxDocs: number;
  /** Absent when only hashes are wanted. */
  similar?: { metric: Metric; threshold: number };
  signal: AbortSignal;
}

export type Examined = Omit<DocumentSketch, 'vector' | 'content'>;

export interface Duplicates {
  /** Those that match the filter, examined or not. */
  total: number;
  /** By id. */
  examined: Examined[];
  similar: { members: { document: Examined; score: number }[]; score: number }[];
}

/** Gathers the first documents of a collection by id, which are the same on any number of shards, and compares them. */
export class DuplicateSearch {
  private running: number = 0;

  /** Rejects with 'stale' if the collection is replaced or changes its model meanwhile. */
  async run(reads: ReadPath, request: DuplicateRequest): Promise<Duplicates> {
    if (this.running >= SEARCHES_AT_ONCE) {
      throw new ShoalError('overloaded', `${SEARCHES_AT_ONCE} searches for duplicates are running already`);
    }
    this.running++;
    return this.search(reads, request).finally(() => this.running--);
  }

  private async search(
    reads: ReadPath,
    { collection: name, filter, maxDocs, similar, signal }: DuplicateRequest,
  ): Promise<Duplicates> {
    const listed = await runQuery(reads, { collection: name }, async (query) => {
      const lists = (await query.step({ list: { order: BY_ID, k: maxDocs, filter } })).flatMap(
        ({ list }) => list ?? [],
      );
      const ids = mergeHits(
        lists.map(({ hits }) => hits),
        maxDocs,
        listingOrder(BY_ID),
      ).map(({ id }) => id);
      return { collection: query.collection, ids, total: lists.reduce((sum, { total }) => sum + total, 0) };
    });
    if (!listed) return { total: 0, examined: [], similar: [] };
    const { collection, ids, total } = listed;
    const { dimensions = 0, generation } = collection.vectors ?? {};
    const floats = similar ? ids.length * dimensions : 0;
    if (4 * floats > LIMITS.duplicateBytes) {
      throw new ShoalError(
        'tooLarge',
        `${pastLimit('the size of the vectors', 4 * floats, 'duplicateBytes')}: lower maxDocs`,
      );
    }

    const vectors = new Float32Array(floats);
    const [examined, rows]: Examined[][] = [[], []];
    for (let first = 0; first < ids.length; first += IDS_AT_ONCE) {
      signal.throwIfAborted();
      const page = ids.slice(first, first + IDS_AT_ONCE);
      const sketches = await readSketches(reads, name, page, { vectors: floats > 0 });
      if (sketches?.collection.id !== collection.id || sketches.collection.vectors?.generation !== generation) {
        throw new ShoalError('stale', `collection ${name} changed during the search`);
      }
      for (const { vector, ...document } of page.flatMap((id) => sketches.found.get(id) ?? [])) {
        examined.push(document);
        if (vector) vectors.set(bytesToFloats(vector), (rows.push(document) - 1) * dimensions);
      }
    }
    if (!similar || rows.length < 2) return { total, examined, similar: [] };
    const groups = await compare(
      { ...similar, dimensions, vectors: vectors.subarray(0, rows.length * dimensions) },
      signal,
    );
    const named = groups.map(({ members, score }) => {
      return { score, members: members.map((member) => ({ document: rows[member.row], score: member.score })) };
    });
    return { total, examined, similar: named };
  }
}

async function compare(task: SimilarityTask, signal: AbortSignal): Promise<SimilarGroup[]> {
  const pool = new Piscina<SimilarityTask, SimilarGroup[]>({
    filename: new URL('./similar-groups.js', import.meta.url).href,
    minThreads: 0,
    maxThreads: 1,
    execArgv: [],
    env: { ...process.env, NODE_OPTIONS: '' },
  });
  try {
    return await pool.run(task, { signal, transferList: [task.vectors.buffer as ArrayBuffer] });
  } catch (error) {
    signal.throwIfAborted();
    throw error;
  } finally {
    await pool.destroy();
  }
}
