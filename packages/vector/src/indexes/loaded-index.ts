import type { IndexSpec, IndexState } from '@shoal/core';
import type { Probe } from '../exact/block.js';
import { ExactScan } from '../exact/exact-scan.js';
import { offerEntry, scanSource } from '../exact/score-entry.js';
import type { RowTable } from '../row-table.js';
import { TopHits } from '../top-hits.js';
import type { OwnerFilter, VectorEntry, VectorHit, VectorQuery, VectorSource } from '../types.js';
import { UNIT_TOLERANCE, isCompressed, parametersOf, toIndexSpace, type Design } from './design.js';
import type { IndexFile, SavedIndex } from './index-file.js';
import { reachOf } from './reach.js';
import type { Structure } from './structure.js';
import { upkeepOf } from './upkeep.js';

const WIDENING = 4;
/** faiss rounds differently from our kernel, so re-scoring goes on until this many nodes have missed the bar. */
const MISSES = 3;
/** The rows of one node may differ by rounding and in length, so a score this close to the bar does not rule out the others. */
const NEAR_MISS = UNIT_TOLERANCE;

/** One attempt's scoring of candidates. */
interface Rescoring {
  source: VectorSource;
  query: VectorQuery;
  probe: Probe;
  top: TopHits;
  /** Entries that have been scored. */
  seen: Set<number>;
}

/** An index with its tombstones and an exact tail of newer vectors, so that it is never stale. */
export class LoadedIndex {
  readonly design: Design;
  readonly structure: Structure;
  readonly rows: RowTable;
  private readonly file: IndexFile;
  private readonly rowLists: { first: Int32Array; next: Int32Array };
  private readonly verbatim: Uint8Array;
  private readonly tail: ExactScan;

  constructor({ design, structure, rows, nodes }: SavedIndex, file: IndexFile) {
    this.design = design;
    this.structure = structure;
    this.rows = rows;
    this.file = file;
    this.rowLists = nodes.rowLists();
    [, , this.verbatim] = nodes.columns();
    this.tail = new ExactScan(rows.lastEntry);
  }

  needsBuild(source: VectorSource, spec: IndexSpec): boolean {
    this.rows.followRemovals(source);
    return upkeepOf(this, spec, source) !== 'none';
  }

  sizes(source: VectorSource): Pick<IndexState, 'vectors' | 'unindexed' | 'removed' | 'memoryBytes' | 'diskBytes'> {
    const { rows, rowLists, file } = this;
    rows.followRemovals(source);
    const tables = rows.bytes + rowLists.first.byteLength + rowLists.next.byteLength + this.verbatim.length;
    return {
      vectors: rows.live,
      unindexed: source.vectorCount - rows.live,
      removed: rows.removed,
      memoryBytes: file.structureBytes + tables + this.tail.bytes,
      diskBytes: file.bytes,
    };
  }

  /**
   * Widens the search until k documents are found. Undefined when an exact search is cheaper, or the only way to find
   * them: for narrow filters, for a k near the count, and where a graph leads to too few vectors.
   */
  search(source: VectorSource, query: VectorQuery, probe: Probe): VectorHit[] | undefined {
    const { design, structure, rows } = this;
    const { k, filter } = query;
    rows.followRemovals(source);
    const matchingShare = filter ? Math.min(1, filter.size / Math.max(1, filter.total)) : 1;
    const usableShare = (matchingShare * rows.live) / rows.count;
    if (!(usableShare > 0)) return undefined;

    const parameters = parametersOf(design, query.parameters);
    const vector = toIndexSpace(probe.vector, design.dimensions, probe.metric);
    const compressed = isCompressed(design.algorithm);
    const builtEffort = design.parameters[design.algorithm === 'ivf' ? 'nprobe' : 'efSearch'];
    let mask: Uint8Array | undefined;
    for (let widening = 1; ;) {
      const reach = reachOf(design, parameters, {
        nodes: structure.count,
        k,
        usableShare,
        widening,
        masked: mask !== undefined,
      });
      if (reach.cost > matchingShare * source.vectorCount) return undefined;
      if (!structure.widens && reach.effort > 2 * builtEffort) return undefined;
      const labels = structure.nearest(vector, reach.labels, reach.effort, mask);
      if (design.algorithm === 'hnsw' && labels.length < reach.labels) return undefined;
      const rescoring = { source, query, probe, top: new TopHits(k, query.threshold), seen: new Set<number>() };
      const enough =
        reach.depth === undefined
          ? this.rescoreInOrder(labels, rescoring)
          : this.rescoreTo(reach.depth, labels, rescoring);
      if (enough || labels.length === structure.count || (compressed && labels.length < reach.labels)) {
        this.searchTail(rescoring);
        return rescoring.top.sorted();
      }
      // A filter may leave nothing near the query. Asking it about every node is then cheaper than widening.
      if (compressed && structure.widens && usableShare < 1 && !mask) mask = this.usableNodes(filter);
      else widening *= WIDENING;
    }
  }

  close(): void {
    this.structure.release();
    this.tail.close();
  }

  private searchTail({ source, query: { filter }, probe, top }: Rescoring): void {
    const { design, rows, tail } = this;
    const vectors = source.vectorCount - rows.live;
    if (vectors > 0 && (!isCompressed(design.algorithm) || tail.canAfford(source, vectors))) {
      tail.search(source, vectors, probe, filter, top);
    } else {
      tail.close();
      scanSource(source, rows.lastEntry, probe, filter, top);
    }
  }

  private isUsable(row: number, filter: OwnerFilter | undefined): boolean {
    return this.rows.isLive(row) && filter?.has(this.rows.ownerAt(row)) !== false;
  }

  private usableNodes(filter: OwnerFilter | undefined): Uint8Array {
    const { first, next } = this.rowLists;
    const mask = new Uint8Array(first.length);
    for (let node = 0; node < first.length; node++) {
      for (let row = first[node]; row >= 0 && !mask[node]; row = next[row])
        if (this.isUsable(row, filter)) mask[node] = 1;
    }
    return mask;
  }

  /** For labels in their true order. False when they ran out while they were still getting in. */
  private rescoreInOrder(labels: Int32Array, rescoring: Rescoring): boolean {
    let misses = 0;
    for (const node of labels) if (this.rescore(node, rescoring) === 'missed' && ++misses === MISSES) break;
    return misses > 0;
  }

  /** For labels in an estimated order. Chunks of one document crowd out others, so documents are counted too. */
  private rescoreTo(depth: number, labels: Int32Array, rescoring: Rescoring): boolean {
    const documents = Math.min(depth, 2 * rescoring.query.k);
    let usable = 0;
    for (const node of labels) {
      if (this.rescore(node, rescoring) !== 'unusable') usable++;
      if (usable >= depth && rescoring.seen.size >= documents) return true;
    }
    return false;
  }

  private entryOf(row: number, node: number, source: VectorSource): VectorEntry | undefined {
    const { rows } = this;
    const isHeld = this.verbatim[node] === 1 && row === this.rowLists.first[node];
    const vectors = isHeld ? this.structure.vectorOf?.(node) : undefined;
    return vectors ? { entry: rows.entryAt(row), owner: rows.ownerAt(row), vectors } : source.read(rows.entryAt(row));
  }

  /** Scores the whole documents that hold a node's vector. */
  private rescore(node: number, { source, query, probe, top, seen }: Rescoring): 'unusable' | 'missed' | 'usable' {
    const { rows } = this;
    const { first, next } = this.rowLists;
    let outcome: 'unusable' | 'usable' = 'unusable';
    for (let row = first[node]; row >= 0; row = next[row]) {
      if (!this.isUsable(row, query.filter)) continue;
      outcome = 'usable';
      if (seen.has(rows.entryAt(row))) continue;
      seen.add(rows.entryAt(row));
      const entry = this.entryOf(row, node, source);
      if (entry && offerEntry(entry, probe, top) < top.bar - NEAR_MISS * Math.abs(top.bar)) return 'missed';
    }
    return outcome;
  }
}
