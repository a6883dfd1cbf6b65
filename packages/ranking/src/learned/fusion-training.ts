import { ShoalError, type FusionModel } from '@shoal/core';
import { FOLDS, crossValidate } from '../fit/cross-validation.js';
import { fitConfidenceCurve } from '../fit/isotonic.js';
import { fitLogistic, type LogisticOptions } from '../fit/logistic.js';
import { fuse, type FusedHit, type Scored } from '../fusion.js';
import { measureReliability, type Reliability } from '../measures/calibration.js';
import { mean, ndcg, type Grades } from '../measures/retrieval.js';
import { candidatesOf, fuseLearned, placeCandidates, probabilitiesOf } from './learned-fusion.js';
import type { Evidence, Placed } from './learned-fusion.js';

/** A query's candidates, with the grades of the relevant documents by id. Any other is taken as not relevant. */
export interface JudgedEvidence extends Evidence<Scored> {
  grades: Grades;
}

export interface FusionTraining {
  model: FusionModel;
  crossValidation: {
    folds: number;
    /** At depth 10, over the queries that have a relevant document. Alpha and RRF have their defaults. */
    ndcg: { learned: number; alpha: number; rrf: number };
    firstHit: Reliability;
  };
  /** For each query, its first hits by a model that did not see it. */
  heldOut: { id: string; combinedScore: number; confidence: number }[][];
}

export const FEWEST_QUERIES = FOLDS;
/** Confidence is learned from so many hits of each query. */
const DEPTH = 20;

/** The prior is an even blend of the two scores, which is where a few queries leave the weights. */
const RANKING: LogisticOptions = {
  prior: { weights: [5, 0, 7, 0], intercept: 0 },
  penalty: 0.2,
  interceptPenalty: 1,
  forced: true,
  nonNegative: true,
};

/** More evidence never lowers a confidence, and a few queries cannot teach that weak evidence is enough. */
const CONFIDENCE: LogisticOptions = {
  prior: { weights: [0.5, 5, 1, 0.5], intercept: -3.5 },
  penalty: 0.5,
  interceptPenalty: 0.01,
  nonNegative: true,
};

/** The same without the lead. */
const CEILING: LogisticOptions = { ...CONFIDENCE, prior: { weights: [8, 1, 0.5], intercept: -6 } };
/** What a lead can add to the log odds of a hit's own scores: 20 times the odds. */
const MOST_FROM_LEAD = 3;
/** That trust is earned: so many queries earn half of it. */
const QUERIES_FOR_HALF = 10;

type JudgedHit = Placed<Scored> & { right: boolean; weight: number };

/** From which of each query's candidates are the relevant ones (ListNet: Cao et al., 2007). */
function fitRanking(queries: JudgedEvidence[]): number[] {
  const choices = queries.flatMap((query) => {
    const candidates = candidatesOf(query);
    const right = candidates.flatMap(({ hit }, place) => (query.grades.has(hit.id) ? place : []));
    return right.length > 0 ? { features: candidates.flatMap(({ features }) => features), right, weight: 1 } : [];
  });
  return fitLogistic(choices, RANKING).weights;
}

/** The first hits are the ones that are read and acted on, so each counts by the reciprocal of its rank. */
function judgeHits(query: JudgedEvidence, weights: number[]): JudgedHit[] {
  return placeCandidates(candidatesOf(query), query.terms, weights)
    .slice(0, DEPTH)
    .map((placed, place) => ({ ...placed, right: query.grades.has(placed.hit.id), weight: 1 / (place + 1) }));
}

/**
 * Judged queries nearly always have an answer, so one regression learns that whatever leads is relevant, and is sure of
 * the best of a poor lot. A second, which sees only each hit's own scores, puts a ceiling on it.
 */
function fitFusion(queries: JudgedEvidence[]): FusionModel {
  const weights = fitRanking(queries);
  const pages = queries.map((query) => judgeHits(query, weights));
  const hits = pages.flat().map(({ signs, right, weight }) => ({ features: signs, right: right ? [0] : [], weight }));
  const alone = fitLogistic(
    hits.map(({ features, right }) => ({ features: features.slice(1), right, weight: 1 })),
    CEILING,
  );
  const fromLead = (MOST_FROM_LEAD * queries.length) / (queries.length + QUERIES_FOR_HALF);
  const odds = {
    confidence: fitLogistic(hits, CONFIDENCE),
    ceiling: { ...alone, intercept: alone.intercept + fromLead },
  };
  const outcomes = pages.flatMap((page) =>
    probabilitiesOf(page, odds).map((probability, place) => ({ ...page[place], probability })),
  );
  return { weights, ...odds, curve: fitConfidenceCurve(outcomes) };
}

function checkClasses(queries: JudgedEvidence[]): void {
  const verdicts = queries.map(({ text, vector, grades }) => [...text, ...vector].map(({ id }) => grades.has(id)));
  const answered = verdicts.filter((each) => each.includes(true)).length;
  if (answered < FEWEST_QUERIES) {
    const needed = `at least ${FEWEST_QUERIES} queries that find a relevant document, and ${answered} do`;
    throw new ShoalError('invalid', `calibration needs ${needed}: add queries, or check the keys in relevant`);
  }
  if (!verdicts.some((each) => each.includes(false))) {
    throw new ShoalError('invalid', 'every document found is relevant: calibration needs some that are not');
  }
}

/** Fits a model on all the queries, and measures the method on queries that it has not seen. */
export function trainFusion(queries: JudgedEvidence[], heldOutDepth: number): FusionTraining {
  checkClasses(queries);
  const learned = crossValidate(queries, fitFusion, (model, query) => fuseLearned(query, model));
  const measure = (rank: (query: JudgedEvidence, at: number) => FusedHit<Scored>[]): number =>
    mean(
      queries.flatMap((query, at) => {
        const ids = rank(query, at).map(({ hit }) => hit.id);
        return query.grades.size > 0 ? ndcg(ids, query.grades, 10) : [];
      }),
    );
  const firstHits = learned.flatMap((hits, at) =>
    hits.slice(0, 1).map(({ hit, confidence }) => ({ confidence, right: queries[at].grades.has(hit.id) })),
  );
  return {
    model: fitFusion(queries),
    crossValidation: {
      folds: FOLDS,
      ndcg: {
        learned: measure((_, at) => learned[at]),
        alpha: measure(({ text, vector }) => fuse(text, vector, { strategy: 'alpha', alpha: 0.5 })),
        rrf: measure(({ text, vector }) => fuse(text, vector, { strategy: 'rrf', k: 60 })),
      },
      firstHit: measureReliability(firstHits),
    },
    heldOut: learned.map((hits) =>
      hits
        .slice(0, heldOutDepth)
        .map(({ hit, combinedScore, confidence }) => ({ id: hit.id, combinedScore, confidence })),
    ),
  };
}
