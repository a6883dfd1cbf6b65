import { DEFAULT_LIMITS, needsFaiss, pastLimit, ShoalError } from '@shoal/core';
import type { IndexParameters, IndexSpec, IndexState, VectorAlgorithm } from '@shoal/core';
import type { Probe } from './exact/block.js';
import { ExactScan } from './exact/exact-scan.js';
import { scanSource } from './exact/score-entry.js';
import type { Faiss } from './faiss/faiss.js';
import { isCompressed } from './indexes/design.js';
import { IndexCache, savedState } from './indexes/index-cache.js';
import { indexName, savedSpecs } from './indexes/index-file.js';
import { areComputable } from './indexes/structure.js';
import { TopHits } from './top-hits.js';
import type { VectorHit, VectorQuery, VectorResult, VectorSource } from './types.js';

export interface VectorIndexOptions {
  /** For saved indexes. Within a generation it belongs to one history of entries. */
  folder: string;
  faiss: Faiss | undefined;
  /** In milliseconds. */
  now?: () => number;
}

/** While one algorithm is in use, what the others hold is freed after this long. */
const IDLE_MS = 10 * 60_000;
/** The same for what `flat` holds, when that algorithm is a compressed one. */
const IDLE_FLAT_MS = 60_000;

function checkQuery({ vector, k }: VectorQuery, dimensions: number): void {
  if (vector.length !== dimensions) {
    throw new ShoalError(
      'invalid',
      `the query vector has ${vector.length} dimensions, and the collection has ${dimensions}`,
    );
  }
  if (dimensions > DEFAULT_LIMITS.dimensions) {
    throw new ShoalError('invalid', pastLimit("the query vector's length", dimensions, 'dimensions'));
  }
  if (!areComputable(vector, dimensions)) {
    throw new ShoalError('invalid', 'the query vector holds a number that is not finite, or too large');
  }
  if (!Number.isInteger(k) || k < 0) throw new ShoalError('invalid', `k must be a whole number, not ${k}`);
}

/** Searches one shard's vectors. It lives on one thread, loads nothing before it is needed, and must be closed. */
export class VectorIndex {
  private readonly options: VectorIndexOptions;
  private readonly caches: Map<string, IndexCache> = new Map();
  private readonly exact: ExactScan = new ExactScan(0);
  /** Who needs the exact scan resident: flat searches, since when, and the indexes that they stand in for. */
  private flatUsedAt: number | undefined;
  private readonly waiting: Set<IndexCache> = new Set();
  private dimensions: number = 0;
  private generation: number = 0;

  constructor(options: VectorIndexOptions) {
    this.options = options;
  }

  search(source: VectorSource, query: VectorQuery): VectorResult {
    const algorithm = this.canRun(query.algorithm) ? query.algorithm : 'flat';
    const isCurrent = this.follow(source);
    if (source.vectorCount > 0) checkQuery(query, source.dimensions);
    if (source.vectorCount === 0 || query.k === 0) return { hits: [], algorithm };

    const { vector, metric, parameters } = query;
    const probe = { vector, metric };
    if (!isCurrent) return { hits: this.searchExactly(source, query, probe, false), algorithm: 'flat' };
    if (algorithm === 'flat') {
      this.flatUsedAt = this.now();
      this.freeIdle(algorithm);
      return { hits: this.searchExactly(source, query, probe, true), algorithm };
    }

    const spec: IndexSpec = { algorithm, metric, ...(parameters && { parameters }) };
    const cache = this.use(spec);
    // With nothing in its place a search must read either the index or every vector, and the index is the quicker.
    const when = cache.index || this.waiting.has(cache) ? 'inBackground' : 'atOnce';
    const build = cache.refresh(source, when) && { build: spec };
    const { index } = cache;
    if (!index && (!isCompressed(algorithm) || this.exact.canAfford(source, source.vectorCount))) {
      this.waiting.add(cache);
    } else if (this.waiting.delete(cache)) {
      this.freeUnneededScan();
    }
    const hits = index?.search(source, query, probe) ?? this.searchExactly(source, query, probe, this.needsScan());
    return { hits, algorithm: index ? algorithm : 'flat', ...build };
  }

  /**
   * Has an index loaded in the background, ahead of any search, and says whether it needs a build. `failure` is why
   * the last one failed.
   */
  prepare(source: VectorSource, spec: IndexSpec, failure?: string): boolean {
    if (!this.follow(source) || source.vectorCount === 0 || !this.canRun(spec.algorithm)) return false;
    const cache = this.use(spec);
    cache.failure = failure ?? cache.failure;
    return cache.refresh(source, 'inBackground');
  }

  /** Resolves when no index is being loaded. */
  async loaded(): Promise<void> {
    for (const { loading } of this.caches.values()) await loading;
  }

  /** Of `flat`, and of each index that is in use or saved. */
  states(source: VectorSource, parameters?: IndexParameters): IndexState[] {
    if (!this.follow(source) || source.vectorCount === 0) return [];
    const { folder } = this.options;
    const sizes = {
      vectors: source.vectorCount,
      unindexed: 0,
      removed: 0,
      memoryBytes: this.exact.bytes,
      diskBytes: 0,
    };
    const unused = savedSpecs(folder).filter((spec) => !this.caches.has(indexName(spec)));
    return [
      { algorithm: 'flat', state: 'ready', ...sizes, parameters: {} },
      ...Array.from(this.caches.values(), (cache) => cache.state(source)),
      ...unused.flatMap((spec) => savedState(folder, { ...spec, parameters }, source) ?? []),
    ];
  }

  /** Frees all that is resident. A later search loads it again. */
  close(): void {
    for (const cache of this.caches.values()) cache.close();
    this.caches.clear();
    this.waiting.clear();
    this.flatUsedAt = undefined;
    this.exact.close();
  }

  private canRun(algorithm: VectorAlgorithm): boolean {
    return this.options.faiss !== undefined || !needsFaiss(algorithm);
  }

  /** Lets go of vectors that have been replaced. False for a source of those, which a late query may still bring. */
  private follow({ dimensions, generation, vectorCount }: VectorSource): boolean {
    if (generation < this.generation) return false;
    if (vectorCount === 0 || dimensions !== this.dimensions || generation !== this.generation) this.close();
    this.dimensions = dimensions;
    this.generation = generation;
    return true;
  }

  private use(spec: IndexSpec): IndexCache {
    const { folder, faiss } = this.options;
    const cache: IndexCache =
      this.caches.get(indexName(spec)) ??
      new IndexCache(folder, spec, faiss, () => this.waiting.delete(cache) && this.freeUnneededScan());
    this.caches.set(indexName(spec), cache);
    cache.spec = spec;
    cache.usedAt = this.now();
    this.freeIdle(spec.algorithm);
    return cache;
  }

  private freeIdle(inUse: VectorAlgorithm): void {
    const now = this.now();
    for (const [name, cache] of this.caches) {
      if (now - cache.usedAt <= IDLE_MS) continue;
      cache.close();
      this.caches.delete(name);
      this.waiting.delete(cache);
    }
    const idleMs = inUse !== 'flat' && isCompressed(inUse) ? IDLE_FLAT_MS : IDLE_MS;
    if (now - (this.flatUsedAt ?? now) > idleMs) this.flatUsedAt = undefined;
    this.freeUnneededScan();
  }

  private needsScan(): boolean {
    return this.flatUsedAt !== undefined || this.waiting.size > 0;
  }

  private freeUnneededScan(): void {
    if (!this.needsScan()) this.exact.close();
  }

  private searchExactly(source: VectorSource, query: VectorQuery, probe: Probe, resident: boolean): VectorHit[] {
    const top = new TopHits(query.k, query.threshold);
    if (resident) this.exact.search(source, source.vectorCount, probe, query.filter, top);
    else scanSource(source, 0, probe, query.filter, top);
    return top.sorted();
  }

  private now(): number {
    return this.options.now?.() ?? performance.now();
  }
}
