import type { EmbeddingModel } from '@shoal/core';
import type { Bm25Parameters, Examples, RouteTraining, RouteWeighting } from '@shoal/ranking';

export interface RouteDefinition {
  id: string;
  examples: string[];
  description?: string;
  keywords?: string[];
  patterns?: string[];
  threshold?: number;
}

/** All that a router's scores depend on, but for the model. */
export interface RouterDefinition {
  routes: RouteDefinition[];
  lang: string;
  hnsw: { m: number; efConstruction: number; efSearch: number };
  bm25: Bm25Parameters;
}

/** What takes long to make from a definition. */
export interface RouterVectors {
  /** One for each of `textsOf` each route. */
  examples: Float32Array;
  /** One for each route. */
  classifier: Float32Array;
}

/** A definition with its vectors, as it is stored. It never changes. */
export interface RouterVersion {
  id: string;
  /** How many documents hold each section. */
  parts: { definition: number; vectors: number };
  /** Of the definition. */
  digest: string;
  model: EmbeddingModel;
  routes: number;
  examples: number;
}

/** What a caller sets besides the definition. */
export interface RouterTuning extends RouteWeighting {
  threshold?: number;
}

/** A router in the catalog. Replacing it switches every coordinator to another version. */
export interface RouterEntry extends RouterTuning {
  /** Of the format 'router'. */
  format: number;
  /** New with each change, so that a change that is tried again knows its own result. */
  revision: string;
  version: RouterVersion;
  /** Made for this version. Its threshold is the one in force. */
  training?: RouteTraining & { examples: number };
  /** Unix seconds. */
  updatedAt: number;
}

/** What is embedded for a route: its description counts as one more example. */
export function textsOf({ examples, description }: RouteDefinition): string[] {
  return description ? [...examples, description] : examples;
}

export function layOut({ routes }: RouterDefinition, vectors: Float32Array): Examples {
  const firstRows = [0];
  for (const [route, definition] of routes.entries()) firstRows.push(firstRows[route] + textsOf(definition).length);
  return { vectors, firstRows, dimensions: vectors.length / firstRows[routes.length] };
}
