import { settle, type EmbeddingModel, type Settled } from '@shoal/core';
import type { Model, Purpose } from '../model.js';
import { openLocalModel, type ModelSource } from './local-model.js';

export interface EmbedTask {
  source: ModelSource;
  texts: string[];
  purpose: Purpose;
}

export interface Embedded {
  identity: EmbeddingModel;
  vectors: Float32Array;
}

let model: Model | undefined;

/** Piscina's entry point. It runs one task at a time, so the model loads once. */
export default function embed({ source, texts, purpose }: EmbedTask): Promise<Settled<Embedded>> {
  return settle(async () => {
    model ??= await openLocalModel(source);
    return { identity: model.identity, vectors: await model.embed(texts, purpose) };
  });
}
