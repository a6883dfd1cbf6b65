import { type Settled, settle } from '@shoal/core';
import { type LocalModel, type ModelSource, openModel } from './local-model.js';

export interface EmbedTask {
  source: ModelSource;
  texts: string[];
}

let model: LocalModel | undefined;

/** Piscina's entry point. It runs one task at a time, so the model loads once. */
export default function embed({ source, texts }: EmbedTask): Promise<Settled<Float32Array>> {
  return settle(async () => (model ??= await openModel(source)).embed(texts));
}
