import { VECTOR_ALGORITHMS, type VectorAlgorithm } from '../vectors.js';
import { integer, oneOf, type Section } from './setting.js';

export interface VectorIndexSettings {
  vectorDefaultAlgorithm: VectorAlgorithm | 'auto';
  vectorBqRerankFactor: number;
}

export const VECTOR_INDEX_SETTINGS: Section<VectorIndexSettings> = {
  vectorDefaultAlgorithm: {
    variable: 'VECTOR_DEFAULT_ALGORITHM',
    description: 'the algorithm when neither a search nor its collection names one; auto goes by the size',
    fallback: 'auto',
    ...oneOf(['auto', ...VECTOR_ALGORITHMS]),
  },
  vectorBqRerankFactor: {
    variable: 'VECTOR_BQ_RERANK_FACTOR',
    description: 'the candidates that bq scores exactly for each hit, unless the collection sets rescore',
    fallback: 10,
    ...integer(1, 1000),
  },
};
