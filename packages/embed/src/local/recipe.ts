import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf } from '@shoal/core';
import { familyName, prefixesOf, type Prefixes } from '../known-models.js';
import { digestOf } from './download.js';
import type { ModelFiles } from './model-files.js';

const POOLINGS = {
  pooling_mode_cls_token: 'first',
  pooling_mode_mean_tokens: 'mean',
  // It differs from the mean only in length.
  pooling_mode_mean_sqrt_len_tokens: 'mean',
  pooling_mode_max_tokens: 'max',
  pooling_mode_lasttoken: 'last',
} as const;

export type Pooling = (typeof POOLINGS)[keyof typeof POOLINGS];

/** How a model turns text into one vector, as sentence-transformers would run it. */
export interface Recipe {
  /** In tokens, the special ones included. */
  window: number;
  pooling: Pooling;
  prefixes: Prefixes;
  lowerCase: boolean;
  /** It has layers after the pooling, so only weights that include them will do. */
  hasHead: boolean;
  fingerprint?: string;
}

const PINNED: Recipe = { window: 256, pooling: 'mean', prefixes: prefixesOf(''), lowerCase: false, hasHead: false };
/** Attention costs the square of the length, and one vector says little about any one part of a long text. */
const LARGEST_WINDOW = 512;
/** Families that pool by their first token. Their ONNX exports often leave out the file that says so. */
const POOLED_BY_FIRST = /^(bge-|mxbai-embed-large|snowflake-arctic-embed)/;

type Description = Partial<Record<string, unknown>>;

/** Tolerates a byte order mark. */
export async function readJson(path: string): Promise<object> {
  try {
    return Object(JSON.parse((await readFile(path, 'utf8')).trimStart())) as object;
  } catch (error) {
    throw new Error(`${path}: ${messageOf(error)}`, { cause: error });
  }
}

function poolingOf(model: string, description: Description): Pooling {
  const modes = Object.keys(description).filter((key) => key.startsWith('pooling_mode_') && description[key] === true);
  if (modes.length === 0) return POOLED_BY_FIRST.test(familyName(model)) ? 'first' : 'mean';
  if (modes.length === 1 && modes[0] in POOLINGS) return POOLINGS[modes[0] as keyof typeof POOLINGS];
  throw new Error(`its pooling, ${modes.join(' with ')}, is not supported`);
}

function promptsOf(model: string, { prompts }: Description): Prefixes {
  const named = Object(prompts) as Description;
  const first = (...names: string[]): string =>
    names.map((name) => named[name]).find((text): text is string => typeof text === 'string' && text !== '') ?? '';
  const own = { query: first('query', 'search_query'), document: first('document', 'passage', 'search_document') };
  return own.query || own.document ? own : prefixesOf(model);
}

export async function recipeOf(model: string, { folder, tokenizer, weights }: ModelFiles): Promise<Recipe> {
  if (folder === undefined) return PINNED;
  const read = async (name: string): Promise<Description> =>
    existsSync(join(folder, name)) ? readJson(join(folder, name)) : {};
  const sentence = await read('sentence_bert_config.json');
  const windows = [
    sentence.max_seq_length ?? (await read('tokenizer_config.json')).model_max_length,
    (await read('config.json')).max_position_embeddings,
  ];
  const modules = Object.values(await read('modules.json')) as Description[];
  const recipe: Recipe = {
    window: Math.min(LARGEST_WINDOW, ...windows.filter((tokens) => typeof tokens === 'number')),
    pooling: poolingOf(model, await read('1_Pooling/config.json')),
    prefixes: promptsOf(model, await read('config_sentence_transformers.json')),
    lowerCase: sentence.do_lower_case === true,
    hasHead: modules.some(({ type }) => !/\.(Transformer|Pooling|Normalize)$/.test(String(type))),
  };
  const { pooling, prefixes, lowerCase } = recipe;
  const files = await digestOf([tokenizer, weights, `${weights}_data`].filter((path) => existsSync(path)));
  const digest = createHash('sha256').update(
    JSON.stringify([files, pooling, prefixes.query, prefixes.document, lowerCase]),
  );
  return { ...recipe, fingerprint: digest.digest('hex').slice(0, 16) };
}
