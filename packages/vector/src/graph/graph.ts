import type { Probe } from '../exact/block.js';
import { Matrix } from '../exact/matrix.js';
import { offerEntry } from '../exact/score-entry.js';
import type { Hnsw } from '../faiss/hnsw.js';
import type { RowTable } from '../row-table.js';
import { TopHits } from '../top-hits.js';
import type { OwnerFilter, VectorHit, VectorQuery, VectorSource } from '../types.js';
import type { SavedGraph } from './graph-file.js';
import { HNSW, toGraphSpace, upkeepOf } from './policy.js';

/** Documents that cost about as much to fetch and score exactly as one unit of efSearch does. */
const DOCUMENTS_PER_EF = 3;
/** faiss's queue of candidates is quadratic in efSearch, and outweighs the distances beyond this. */
const QUADRATIC_EF = 2000;
/** Candidates asked for, for each one that is expected to be needed. */
const HEADROOM = 2;
const WIDENING = 4;
/** faiss rounds differently from our kernel, so re-scoring goes on until this many nodes have missed the bar. */
const MISSES = 3;
/** The rows of one node may differ by rounding, so a score this close to the bar does not rule out the others. */
const NEAR_MISS = 1e-5;

/** A loaded graph with its tombstones and an exact tail of newer vectors, so that it is never stale. */
export class Graph {
  private readonly hnsw: Hnsw;
  private readonly rows: RowTable;
  private readonly rowLists: { first: Int32Array; next: Int32Array };
  private readonly tail: Matrix;

  constructor({ hnsw, rows, nodes }: SavedGraph, source: VectorSource) {
    this.hnsw = hnsw;
    this.rows = rows;
    this.rowLists = nodes.rowLists();
    this.tail = new Matrix(source, rows.lastEntry);
  }

  needsBuild(source: VectorSource): boolean {
    this.rows.followRemovals(source);
    return upkeepOf(this.rows, source) !== 'none';
  }

  /**
   * Widens the search until k documents are found. Undefined when an exact search is cheaper, or the only way to find
   * them: for narrow filters, for a k near the count, and where the graph leads to too few vectors.
   */
  search(source: VectorSource, query: VectorQuery, probe: Probe): VectorHit[] | undefined {
    const { hnsw, rows, tail } = this;
    const { k, filter } = query;
    rows.followRemovals(source);
    tail.follow(source);
    if (rows.live === 0) return undefined;

    const matchingShare = filter ? Math.min(1, filter.size / Math.max(1, filter.total)) : 1;
    const usableShare = (matchingShare * rows.live) / rows.count;
    const exactCost = matchingShare * source.vectorCount;
    const vector = toGraphSpace(probe.vector, hnsw.dimensions, probe.metric);
    for (let ef = Math.max(HNSW.efSearch, Math.ceil((HEADROOM * k) / usableShare)); ; ef *= WIDENING) {
      if (ef * DOCUMENTS_PER_EF * (1 + ef / QUADRATIC_EF) > exactCost) return undefined;
      if (!hnsw.widens && ef > HEADROOM * HNSW.efSearch) return undefined;
      const labels = hnsw.search(vector, ef);
      if (labels.length < ef) return undefined;
      const top = new TopHits(k, query.threshold);
      if (!this.rescore(labels, source, probe, filter, top)) continue;
      tail.search(source, probe, filter, top);
      return top.sorted();
    }
  }

  close(): void {
    this.hnsw.release();
    this.tail.close();
  }

  /** Scores whole documents, nearest node first. False when the nodes ran out while they were still getting in. */
  private rescore(
    labels: Int32Array,
    source: VectorSource,
    probe: Probe,
    filter: OwnerFilter | undefined,
    top: TopHits,
  ): boolean {
    const { rows } = this;
    const { first, next } = this.rowLists;
    const seen = new Set<number>();
    let misses = 0;
    for (const node of labels) {
      for (let row = first[node]; row >= 0; row = next[row]) {
        if (!rows.isLive(row) || seen.has(rows.entryAt(row))) continue;
        seen.add(rows.entryAt(row));
        if (filter && !filter.has(rows.ownerAt(row))) continue;
        const entry = source.read(rows.entryAt(row));
        if (!entry || offerEntry(entry, probe, top) >= top.bar - NEAR_MISS * Math.abs(top.bar)) continue;
        if (++misses === MISSES) return true;
        break;
      }
    }
    return misses > 0;
  }
}
