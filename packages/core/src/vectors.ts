export const METRICS = ['cosine', 'dot_product', 'euclidean'] as const;

/** Higher is closer in each: `euclidean` scores 1 / (1 + distance). */
export type Metric = (typeof METRICS)[number];

export const VECTOR_ALGORITHMS = ['flat', 'hnsw'] as const;

export type VectorAlgorithm = (typeof VECTOR_ALGORITHMS)[number];
