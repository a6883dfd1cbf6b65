export const METRICS = ['cosine', 'dot_product', 'euclidean'] as const;

/** Higher is closer in each: `euclidean` scores 1 / (1 + distance). */
export type Metric = (typeof METRICS)[number];

export const VECTOR_ALGORITHMS = ['flat', 'hnsw', 'ivf', 'pq', 'opq', 'sq', 'bq'] as const;

export type VectorAlgorithm = (typeof VECTOR_ALGORITHMS)[number];

/** The algorithms that are built and saved. `flat` needs neither. */
export type IndexAlgorithm = Exclude<VectorAlgorithm, 'flat'>;

/** The others run in Shoal's own kernels. */
export function needsFaiss(algorithm: VectorAlgorithm): boolean {
  return algorithm === 'hnsw' || algorithm === 'ivf' || algorithm === 'pq' || algorithm === 'opq';
}

/** What is absent takes its default, which may depend on the shard's vectors. docs/vectors.md describes each. */
export interface IndexParameters {
  m?: number;
  efConstruction?: number;
  efSearch?: number;
  lists?: number;
  nprobe?: number;
  subspaces?: number;
  /** Of `sq`, for each dimension. */
  bits?: 4 | 8;
  /** Candidates that a shard scores exactly for a top 10. */
  rescore?: number;
}

/** The least and the most of each whole number among them. */
export const INDEX_PARAMETER_RANGES = {
  m: [4, 128],
  efConstruction: [8, 2000],
  efSearch: [1, 10_000],
  lists: [1, 65_536],
  nprobe: [1, 65_536],
  subspaces: [1, 8192],
  rescore: [10, 10_000],
} as const;

export interface VectorIndexConfig extends IndexParameters {
  /** Built ahead of the first search, and used by searches that name none. */
  algorithm?: VectorAlgorithm;
  /** Those that it is built ahead for. The default is cosine alone. */
  metrics?: Metric[];
}

/** One index of one shard. Each metric has an index of its own. */
export interface IndexSpec {
  algorithm: IndexAlgorithm;
  metric: Metric;
  parameters?: IndexParameters;
}

/**
 * From the worst to the best. Searches run flat while an index is `failed`, `building` or `loading`. One that is
 * `saved` is loaded by the next search, and one that is `updating` serves while its successor is built.
 */
export const INDEX_STATES = ['failed', 'building', 'loading', 'saved', 'updating', 'ready'] as const;

export interface IndexState {
  algorithm: VectorAlgorithm;
  metric?: Metric;
  state: (typeof INDEX_STATES)[number];
  /** Live vectors in the index. */
  vectors: number;
  /** Newer ones, which each search scans exactly. */
  unindexed: number;
  /** Removed ones that it still holds. */
  removed: number;
  memoryBytes: number;
  diskBytes: number;
  /** Those in use, with defaults filled in. */
  parameters: IndexParameters;
  /** Why the last build failed. */
  error?: string;
}

/** The indexes that a config has built ahead. */
export function indexesAhead(config: VectorIndexConfig = {}): IndexSpec[] {
  const { algorithm, metrics = ['cosine'], ...parameters } = config;
  return algorithm && algorithm !== 'flat' ? metrics.map((metric) => ({ algorithm, metric, parameters })) : [];
}
