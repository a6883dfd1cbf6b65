export const MODEL_PROVIDERS = ['local', 'openai', 'voyage', 'ollama'] as const;

export type ModelProvider = (typeof MODEL_PROVIDERS)[number];

/** What made some vectors. It holds no secret, and is stored beside them. */
export interface EmbeddingModel {
  provider: ModelProvider;
  model: string;
  dimensions: number;
  /** A digest of a local model's files, unless the release pins them. */
  fingerprint?: string;
  /** The stored config that it was reached through. Absent for the settings. It is no part of the identity. */
  config?: string;
}

/** All of a collection's vectors have one length. The model is absent while they have all come from callers. */
export interface VectorSpace extends Partial<EmbeddingModel> {
  dimensions: number;
  /** Names the set of vectors in the shards. Absent for the first, which is 0. */
  generation?: number;
}

/** The vectors that are being made, to replace a collection's own. */
export interface NextVectors extends EmbeddingModel {
  generation: number;
}

/** The catalog's word on a collection's vectors. The first write that needs a space fixes it. */
export interface VectorPlan {
  vectors?: VectorSpace;
  nextVectors?: NextVectors;
  /** Rises when `nextVectors` is set, takes over or is given up, so that a shard can ignore an outdated plan. */
  vectorRevision?: number;
  /** Why the last `nextVectors` was given up. */
  reindexError?: string;
}

/** Equal for two models exactly when their vectors can be compared. */
export function modelKey({ provider, model, dimensions, fingerprint = '' }: EmbeddingModel): string {
  return `${provider} ${dimensions} ${fingerprint} ${model}`;
}

export function sameModel(a: EmbeddingModel | undefined, b: EmbeddingModel | undefined): boolean {
  return a !== undefined && b !== undefined && modelKey(a) === modelKey(b);
}

export function modelOfSpace(space: VectorSpace | undefined): EmbeddingModel | undefined {
  if (space?.model === undefined) return undefined;
  // A space that names no provider is from when there was only one.
  const { provider = 'local', model, dimensions, fingerprint, config } = space;
  return { provider, model, dimensions, fingerprint, config };
}

/** Why a model's vectors cannot be compared with a collection's, or undefined when they can. */
export function modelConflict(collection: VectorPlan & { name: string }, model: EmbeddingModel): string | undefined {
  const space = collection.vectors;
  const own = modelOfSpace(space);
  if (!space || (own ? sameModel(own, model) : space.dimensions === model.dimensions)) return undefined;
  const held = `${space.dimensions} dimensions${own ? ` from ${own.model}` : ''}`;
  return `collection ${JSON.stringify(collection.name)} holds vectors of ${held}, and ${model.model} gives ${model.dimensions}`;
}
