import type { TextAlgorithm, TextStatistics } from '@shoal/core';

const K1 = 1.2;
const B = 0.75;

/**
 * One term's share of a score is `weight × f / (saturation × f + base + perToken × length)` for a frequency f.
 * BM25 and TF-IDF both have that form, so one loop serves them without a call through a pointer.
 */
export interface TermWeights {
  weight: number;
  saturation: number;
  base: number;
  perToken: number;
}

export function weighTerm(algorithm: TextAlgorithm, statistics: TextStatistics, term: number): TermWeights {
  const { documents, tokens } = statistics;
  const holders = statistics.frequencies[term];
  switch (algorithm) {
    case 'bm25': {
      const idf = Math.log(1 + (documents - holders + 0.5) / (holders + 0.5));
      return { weight: idf * (K1 + 1), saturation: 1, base: K1 * (1 - B), perToken: (K1 * B * documents) / tokens };
    }
    case 'tfidf':
      return { weight: Math.log(documents / holders), saturation: 0, base: 0, perToken: 1 };
  }
}

/**
 * Adding and taking away this number rounds a share to a multiple of 2^-36. Sums of such shares are exact below 2^17,
 * so a score does not depend on the order of addition, which pruning changes from one segment to the next.
 */
export const ROUNDER = 1.5 * 2 ** 16;
