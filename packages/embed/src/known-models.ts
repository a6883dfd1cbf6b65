import type { EmbeddingModel, ModelProvider } from '@shoal/core';
import type { ModelChoice, Purpose } from './model.js';

/** The model whose files the release pins. */
export const LOCAL_MODEL = { name: 'all-MiniLM-L6-v2', dimensions: 384 };

export const DEFAULT_MODELS: Record<ModelProvider, string> = {
  local: LOCAL_MODEL.name,
  openai: 'text-embedding-3-small',
  voyage: 'voyage-3',
  ollama: 'nomic-embed-text',
};

/** Any other model is asked. */
const DIMENSIONS = new Map([
  [`local ${LOCAL_MODEL.name}`, LOCAL_MODEL.dimensions],
  ['openai text-embedding-3-small', 1536],
  ['openai text-embedding-3-large', 3072],
  ['openai text-embedding-ada-002', 1536],
  ['voyage voyage-3', 1024],
  ['voyage voyage-3-large', 1024],
  ['voyage voyage-3.5', 1024],
  ['voyage voyage-3.5-lite', 1024],
  ['ollama nomic-embed-text', 768],
]);

export type Prefixes = Record<Purpose, string>;

const INSTRUCTION = 'Represent this sentence for searching relevant passages: ';

/** Families that were trained with prefixes, and whose files do not say so. Stored vectors depend on these rows. */
const PREFIXES: [RegExp, Prefixes][] = [
  [/^(multilingual-)?e5-(small|base|large)(?!.*instruct)/, { query: 'query: ', document: 'passage: ' }],
  [/^nomic-embed-text/, { query: 'search_query: ', document: 'search_document: ' }],
  [/^snowflake-arctic-embed(2|-.*v2)/, { query: 'query: ', document: '' }],
  [/^(bge-(small|base|large)(?!-zh)|mxbai-embed-large|snowflake-arctic-embed)/, { query: INSTRUCTION, document: '' }],
];

/** Without the owner, or the folders above it. */
export function familyName(model: string): string {
  return model.slice(model.search(/[^/\\]*$/)).toLowerCase();
}

export function prefixesOf(model: string): Prefixes {
  return PREFIXES.find(([family]) => family.test(familyName(model)))?.[1] ?? { query: '', document: '' };
}

export function nativeDimensions({ provider, model }: ModelChoice): number | undefined {
  return DIMENSIONS.get(`${provider} ${model}`);
}

/** The model's identity, when that is known without loading or calling it. */
export function knownIdentity(choice: ModelChoice): EmbeddingModel | undefined {
  const { provider, model } = choice;
  const native = nativeDimensions(choice);
  const { dimensions = native } = choice;
  if (dimensions === undefined || (provider === 'local' && dimensions !== native)) return undefined;
  return { provider, model, dimensions };
}
