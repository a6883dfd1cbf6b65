import { compareText, type FusionModel } from '@shoal/core';
import { readCurve } from '../fit/isotonic.js';
import { logSumExp, scoreOptions, sigmoid } from '../fit/logistic.js';
import type { FusedHit, Scored } from '../fusion.js';

/** What orders the hits of one query. Alpha and RRF are close to special cases of their weighted sum. */
export const RANKING_FEATURES = ['keywords', 'keywordRank', 'vector', 'vectorRank'] as const;

/**
 * What says whether a hit is relevant. `lead` compares it with the query's other hits, and the rest are absolute: the
 * best of a poor lot has a lead, and nothing else.
 */
export const CONFIDENCE_FEATURES = ['lead', 'vector', 'keywordsPerTerm', 'keywordsInAll'] as const;

/** What the two sides found for a query, each best first. */
export interface Evidence<T extends Scored> {
  text: T[];
  vector: T[];
  /** The most hits that a side was asked for. */
  window: number;
  /** The query's distinct terms, and the collection's documents. */
  terms: number;
  documents: number;
}

export interface Candidate<T extends Scored> {
  /** From the keyword side when the document is on both. */
  hit: T;
  /** Raw. A side that lacks the document counts 0. */
  ftsScore: number;
  vectorScore: number;
  /** RANKING_FEATURES. */
  features: [keywords: number, keywordRank: number, vector: number, vectorRank: number];
  /** The keyword score, in units of what the rarest possible term is worth. */
  rareTerms: number;
}

/** RRF's. */
const RANK_CONSTANT = 60;
/** A lead is over so many hits, so that it does not depend on the window. */
const RIVALS = 10;

/** Where a document stands on one side. One that the window cut off is taken to be just outside it, not at zero. */
function standings(hits: Scored[], window: number): (id: string) => { found: number; score: number; rank: number } {
  const places = new Map(hits.map(({ id }, place) => [id, place]));
  const last = hits.at(-1)?.score ?? 0;
  const closeness = (place: number): number => RANK_CONSTANT / (RANK_CONSTANT + place);
  const absent = { found: 0, score: hits.length < window ? Math.min(0, last) : last, rank: closeness(window) };
  return (id) => {
    const place = places.get(id);
    return place === undefined
      ? absent
      : { found: hits[place].score, score: hits[place].score, rank: closeness(place) };
  };
}

export function candidatesOf<T extends Scored>({ text, vector, window, documents }: Evidence<T>): Candidate<T>[] {
  const [inText, inVector] = [standings(text, window), standings(vector, window)];
  const best = text.at(0)?.score ?? 0;
  const hits = new Map([...vector, ...text].map((hit) => [hit.id, hit]));
  return Array.from(hits.values(), (hit) => {
    const [words, meaning] = [inText(hit.id), inVector(hit.id)];
    return {
      hit,
      ftsScore: words.found,
      vectorScore: meaning.found,
      features: [best > 0 ? words.score / best : 0, words.rank, meaning.score, meaning.rank],
      rareTerms: words.score / Math.log(2 + documents),
    };
  });
}

/** A candidate in its place, with its CONFIDENCE_FEATURES. */
export type Placed<T extends Scored> = Candidate<T> & { combinedScore: number; signs: number[] };

/** Best first. Ties go to the smaller id. */
export function placeCandidates<T extends Scored>(
  candidates: Candidate<T>[],
  terms: number,
  weights: number[],
): Placed<T>[] {
  const ranked = candidates
    .map((candidate) => ({ candidate, score: scoreOptions({ weights, intercept: 0 }, candidate.features)[0] }))
    .sort((a, b) => b.score - a.score || compareText(a.candidate.hit.id, b.candidate.hit.id));
  const field = logSumExp(ranked.slice(0, RIVALS).map(({ score }) => score));
  return ranked.map(({ candidate, score }) => {
    const { features, rareTerms } = candidate;
    const signs = [score - field, features[2], rareTerms / Math.max(1, terms), Math.log1p(rareTerms)];
    return { ...candidate, combinedScore: score, signs };
  });
}

/** Before the curve. No hit is given more than the one above it, so `minConfidence` cuts a ranking at one place. */
export function probabilitiesOf(
  placed: Placed<Scored>[],
  { confidence, ceiling }: Pick<FusionModel, 'confidence' | 'ceiling'>,
): number[] {
  let odds = Infinity;
  return placed.map(({ signs }) => {
    odds = Math.min(odds, ...scoreOptions(confidence, signs), ...scoreOptions(ceiling, signs.slice(1)));
    return sigmoid(odds);
  });
}

/** Fuses the two sides by learned weights, and gives each hit the probability that it is relevant. */
export function fuseLearned<T extends Scored>(evidence: Evidence<T>, model: FusionModel): Required<FusedHit<T>>[] {
  const { weights } = model;
  const placed = placeCandidates(candidatesOf(evidence), evidence.terms, weights);
  const probabilities = probabilitiesOf(placed, model);
  return placed.map(({ hit, combinedScore, ftsScore, vectorScore, features }, place) => {
    const text = weights[0] * features[0] + weights[1] * features[1];
    const confidence = readCurve(model.curve, probabilities[place]);
    return { hit, combinedScore, ftsScore, vectorScore, confidence, shares: { text, vector: combinedScore - text } };
  });
}
