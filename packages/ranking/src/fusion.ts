import { compareText, type Fusion, type Hit } from '@shoal/core';

export const FUSION_STRATEGIES = ['alpha', 'rrf', 'learned'] as const;

/** A document as one side found it. */
export type Scored = Pick<Hit, 'id' | 'score'>;

export interface FusedHit<T extends Scored> {
  /** From the keyword side when the document is on both. */
  hit: T;
  combinedScore: number;
  /** Min-max normalised for alpha, and otherwise raw. A side that lacks the document counts 0. */
  ftsScore: number;
  vectorScore: number;
  /** What each side adds to `combinedScore`. */
  shares: { text: number; vector: number };
  /** From a learned fusion, the probability that the document is relevant. */
  confidence?: number;
}

/** Whether each side can add to a score. One that cannot brings no documents either: `alpha: 0` is keywords only. */
export function sidesOf(fusion: Fusion): { text: boolean; vector: boolean } {
  if (fusion.strategy === 'rrf') return { text: true, vector: true };
  return { text: fusion.alpha < 1, vector: fusion.alpha > 0 };
}

/** Fuses two rankings of a whole collection, each best first, into one. */
export function fuse<T extends Scored>(text: T[], vector: T[], fusion: Fusion): FusedHit<T>[] {
  const sides = sidesOf(fusion);
  const fused = new Map<string, FusedHit<T>>();
  const best = text.at(0)?.score ?? 0;
  const worst = text.at(-1)?.score ?? 0;

  for (const [index, hit] of (sides.text ? text : []).entries()) {
    // A lone hit, or hits that all tie, have full keyword credit.
    const normalized = best === worst ? 1 : (hit.score - worst) / (best - worst);
    const [combinedScore, ftsScore] =
      fusion.strategy === 'alpha'
        ? [(1 - fusion.alpha) * normalized, normalized]
        : [reciprocal(fusion.k, index), hit.score];
    fused.set(hit.id, { hit, combinedScore, ftsScore, vectorScore: 0, shares: { text: combinedScore, vector: 0 } });
  }
  for (const [index, hit] of (sides.vector ? vector : []).entries()) {
    const entry = fused.get(hit.id) ?? {
      hit,
      combinedScore: 0,
      ftsScore: 0,
      vectorScore: 0,
      shares: { text: 0, vector: 0 },
    };
    entry.vectorScore = hit.score;
    entry.shares.vector = fusion.strategy === 'alpha' ? fusion.alpha * hit.score : reciprocal(fusion.k, index);
    entry.combinedScore += entry.shares.vector;
    fused.set(hit.id, entry);
  }
  return [...fused.values()].sort((a, b) => b.combinedScore - a.combinedScore || compareText(a.hit.id, b.hit.id));
}

// Cormack, Clarke and Buettcher, 2009. Ranks count from 1.
function reciprocal(k: number, index: number): number {
  return 1 / (k + index + 1);
}
