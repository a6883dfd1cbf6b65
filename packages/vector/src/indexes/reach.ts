import type { IndexParameters } from '@shoal/core';
import type { Design } from './design.js';

/** How far one attempt at a search looks. */
export interface Reach {
  labels: number;
  /** efSearch or nprobe. */
  effort: number;
  /** For a compressed index, the candidates to score exactly. */
  depth: number | undefined;
  /** In documents fetched and scored exactly. */
  cost: number;
}

/** Parameters are stated for a top 10, and a search asks for one hit more, to know whether another page follows. */
const USUAL_K = 11;
/** Candidates asked for, for each one that is expected to be needed. */
const HEADROOM = 2;
/** A mask is needed where the matches are far from the query. There they score alike, and estimates order them worse. */
const MASKED_DEPTH = 3;
const DOCUMENTS_PER_EF = 3;
/** Keeping the candidates in order is quadratic in efSearch, and outweighs the distances beyond this. */
const QUADRATIC_EF = 2000;
/** What takes about as long as one document does. */
const PER_DOCUMENT = { floats: 25_000, codedDimensions: 100_000, labels: 10 };

/** `usableShare` of the nodes are live and pass the filter. `widening` grows from 1 with each attempt that falls short. */
export function reachOf(
  { algorithm, dimensions }: Design,
  { efSearch, lists, nprobe, rescore }: Required<IndexParameters>,
  wanted: { nodes: number; k: number; usableShare: number; widening: number; masked: boolean },
): Reach {
  const { nodes, k, usableShare, widening, masked } = wanted;
  const spread = widening / usableShare;
  if (algorithm === 'hnsw') {
    const ef = widening * Math.max(efSearch, Math.ceil((HEADROOM * k) / usableShare));
    return { labels: ef, effort: ef, depth: undefined, cost: ef * DOCUMENTS_PER_EF * (1 + ef / QUADRATIC_EF) };
  }
  if (algorithm === 'ivf') {
    const labels = Math.ceil(HEADROOM * Math.max(k, USUAL_K) * spread);
    // More neighbours lie in more lists, though not in proportion.
    const effort = Math.min(lists, Math.round(nprobe * Math.sqrt(Math.max(k / USUAL_K, 1) * spread)));
    const scanned = (nodes * dimensions * effort) / lists;
    return { labels, effort, depth: undefined, cost: scanned / PER_DOCUMENT.floats + labels / PER_DOCUMENT.labels + k };
  }
  const depth = (masked ? MASKED_DEPTH : 1) * Math.max(k, Math.ceil(rescore * Math.max(k / USUAL_K, 1)));
  const labels = Math.ceil(depth * (masked ? widening : spread > 1 ? HEADROOM * spread : 1));
  const cost = (nodes * dimensions) / PER_DOCUMENT.codedDimensions + labels / PER_DOCUMENT.labels + depth;
  return { labels, effort: 0, depth, cost };
}
