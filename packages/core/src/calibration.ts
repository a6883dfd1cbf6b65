import type { EmbeddingModel } from './embedding-models.js';
import type { TextAlgorithm, TextQuery } from './text-query.js';

/** A function that never falls: straight between its points, and level beyond the first and the last. */
export interface Curve {
  /** Strictly ascending. */
  x: number[];
  y: number[];
}

/** An option's score is the intercept plus the weighted sum of its features. */
export interface LinearModel {
  weights: number[];
  intercept: number;
}

/** What is learned from judged queries. The ranking package names the features. */
export interface FusionModel {
  /** What orders the hits. None is negative. */
  weights: number[];
  /** The log odds that a hit is relevant, which the curve then corrects. */
  confidence: LinearModel;
  /** The most that those odds can be, by the hit's own scores alone. */
  ceiling: LinearModel;
  curve: Curve;
}

/** A collection's learned fusion, with the scorers whose scores it understands. */
export interface Calibration {
  /** Of the format 'calibration'. */
  format: number;
  fusion: FusionModel;
  algorithm: TextAlgorithm;
  fields: TextQuery['fields'];
  /** Absent when all the vectors came from callers. */
  model?: EmbeddingModel;
}
