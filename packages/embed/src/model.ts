import type { EmbeddingModel, ModelProvider } from '@shoal/core';

/** Many models embed a question differently from the text that answers it. */
export type Purpose = 'query' | 'document';

/** A model, and the way to it. It may hold a key, so it is never stored, logged or shown. */
export interface ModelChoice {
  provider: ModelProvider;
  model: string;
  /** Where these two are given, a model that turns out to differ is refused. */
  dimensions?: number;
  fingerprint?: string;
  apiUrl?: string;
  apiKey?: string;
}

/** Why a model that works has no vector for one text. */
export interface Refusal {
  reason: string;
  /** Its halves may do. */
  tooLong: boolean;
}

/** A model that is ready. Its calls reject with ShoalError('unavailable') when it is the model that fails. */
export interface Model {
  readonly identity: EmbeddingModel;
  /** The most that a passage should have, by `countTokens`. */
  readonly maxTokens: number;
  readonly countTokens: (text: string) => number;
  /** Unit vectors, texts × dimensions. Text past the model's window is cut. The default purpose is `document`. */
  embed(texts: string[], purpose?: Purpose): Promise<Float32Array>;
  /** For each passage of a document, a unit vector for all of it, or why there is none. */
  embedPassages(passages: string[]): Promise<(Float32Array | Refusal)[]>;
}

/** Undefined for a vector that has no direction. */
export function unitVector(vector: Float32Array | Float64Array): Float32Array | undefined {
  let squares = 0;
  for (const x of vector) squares += x * x;
  const norm = Math.sqrt(squares);
  return norm > 0 && Number.isFinite(norm) ? new Float32Array(vector.map((x) => x / norm)) : undefined;
}

export function rowsOf(vectors: Float32Array, dimensions: number): Float32Array[] {
  const row = (_: unknown, at: number): Float32Array => vectors.slice(at * dimensions, (at + 1) * dimensions);
  return Array.from({ length: vectors.length / dimensions }, row);
}

export function joinRows(rows: Float32Array[]): Float32Array {
  const vectors = new Float32Array(rows.length * (rows.at(0)?.length ?? 0));
  rows.forEach((row, at) => vectors.set(row, at * row.length));
  return vectors;
}
