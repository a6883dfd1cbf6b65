import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join } from 'node:path';
import { messageOf, ShoalError } from '@shoal/core';
import { LOCAL_MODEL } from '../known-models.js';
import { NoSuchFile, download, isIntact, type RemoteFile } from './download.js';

const REPOSITORY = 'Xenova/all-MiniLM-L6-v2';
/** Stored vectors must stay comparable with new ones, so the weights never follow the repository's branch. */
const REVISION = '751bff37182d3f1213fa05d7196b954e230abad9';
const PAUSE_MS = 5000;
const HUB_NAME = /^(\w[\w.-]*\/\w[\w.-]*)(?:@(\w[\w.-]*))?$/;
const WEIGHTS = ['onnx/model.onnx', 'model.onnx'];
/** How a model is meant to be run. It may have any of them. */
const DESCRIPTIONS = [
  'config.json',
  'tokenizer_config.json',
  'sentence_bert_config.json',
  'config_sentence_transformers.json',
  'modules.json',
  '1_Pooling/config.json',
];
/** Says that a folder has every file that the hub has, so that the hub is not asked again. */
const COMPLETE = '.complete';

export interface ModelFiles {
  tokenizer: string;
  weights: string;
  /** Where its descriptions are. Absent for the pinned model. */
  folder?: string;
}

export function isFolderName(model: string): boolean {
  return isAbsolute(model) || /^\.\.?[/\\]/.test(model);
}

/** Undefined for a name that a local model can have. */
export function localNameProblem(model: string): string | undefined {
  if (model.toLowerCase() === LOCAL_MODEL.name.toLowerCase() || isFolderName(model) || HUB_NAME.test(model))
    return undefined;
  return `the local model ${JSON.stringify(model)} is neither owner/name on huggingface.co nor the path of a folder`;
}

function hubUrl(repository: string, revision: string, name: string): string {
  const endpoint = (process.env.HF_ENDPOINT?.trim() || 'https://huggingface.co').replace(/\/+$/, '');
  return `${endpoint}/${repository}/resolve/${revision}/${name}`;
}

function pinnedFiles(modelCache: string): { tokenizer: RemoteFile; weights: RemoteFile } {
  const file = (name: string, bytes: number, sha256: string): RemoteFile => ({
    url: hubUrl(REPOSITORY, REVISION, name),
    path: join(modelCache, REPOSITORY, basename(name)),
    pinned: { bytes, sha256 },
  });
  return {
    tokenizer: file('tokenizer.json', 711_661, 'da0e79933b9ed51798a3ae27893d3c5fa4a201126cef75586296df9b4d2c62a0'),
    // Float32: the int8 weights quantise activations by batch, so a vector would depend on its neighbours.
    weights: file('onnx/model.onnx', 90_387_606, '759c3cd2b7fe7e93933ad23c4c9181b7396442a2ed746ec7c1d46192c469c46e'),
  };
}

/** The pinned model's files if they are in the cache and intact. Changes nothing. */
export async function findModel(modelCache: string): Promise<ModelFiles | undefined> {
  const { tokenizer, weights } = pinnedFiles(modelCache);
  const intact = (await isIntact(tokenizer)) && (await isIntact(weights));
  return intact ? { tokenizer: tokenizer.path, weights: weights.path } : undefined;
}

/** By path. Callers retry freely, and this keeps their retries off the network. */
const lastFailures = new Map<string, { at: number; error: ShoalError }>();

async function fetchFile(file: RemoteFile, signal?: AbortSignal): Promise<string> {
  if (await isIntact(file)) return file.path;
  const last = lastFailures.get(file.path);
  if (last && performance.now() - last.at < PAUSE_MS) throw last.error;
  try {
    await mkdir(dirname(file.path), { recursive: true });
    await download(file, signal);
    return file.path;
  } catch (thrown) {
    signal?.throwIfAborted();
    // fetch says only "fetch failed", and keeps the reason in the cause.
    const reason = messageOf((thrown as Error).cause ?? thrown) || messageOf(thrown);
    const first = file.pinned ? 'Run `shoal setup` once the network allows it' : "Check the model's name";
    // This message reaches clients, and a mirror's address may hold a password.
    const message = (
      `the embedding model is missing: ${file.url} could not be fetched (${reason}). ${first}, ` +
      `set HF_ENDPOINT to a mirror, or copy that file to ${file.path}`
    ).replace(/\/\/[^/\s]*@/g, '//');
    const error = new ShoalError('unavailable', message, { cause: thrown });
    lastFailures.set(file.path, { at: performance.now(), error });
    throw error;
  }
}

/** Downloads what is missing or damaged of the pinned model. Rejects with ShoalError('unavailable'). */
export async function fetchModel(modelCache: string, signal?: AbortSignal): Promise<ModelFiles> {
  const { tokenizer, weights } = pinnedFiles(modelCache);
  return { tokenizer: await fetchFile(tokenizer, signal), weights: await fetchFile(weights, signal) };
}

/** Resolves to its folder. */
async function fetchFromHub(model: string, modelCache: string, signal?: AbortSignal): Promise<string> {
  const [, repository, revision = 'main'] = HUB_NAME.exec(model) ?? [];
  if (!repository) throw new ShoalError('unavailable', localNameProblem(model) ?? model);
  const folder = join(modelCache, `${repository}@${revision}`);
  if (existsSync(join(folder, COMPLETE))) return folder;
  const need = (name: string): Promise<string> =>
    fetchFile({ url: hubUrl(repository, revision, name), path: join(folder, name) }, signal);
  const want = (name: string): Promise<boolean> =>
    need(name).then(Boolean, (error: Error) => (error.cause instanceof NoSuchFile ? false : Promise.reject(error)));
  await need('tokenizer.json');
  for (const name of DESCRIPTIONS) await want(name);
  for (const name of WEIGHTS) {
    if (!(await want(name))) continue;
    await want(`${name}_data`);
    await writeFile(join(folder, COMPLETE), '');
    return folder;
  }
  throw new ShoalError('unavailable', `${model} has no ONNX weights (${WEIGHTS.join(' or ')}): name an export of it`);
}

/** The files of any local model, downloaded if need be. Rejects with ShoalError('unavailable'), saying what to do. */
export async function filesOf(model: string, modelCache: string, signal?: AbortSignal): Promise<ModelFiles> {
  if (model === LOCAL_MODEL.name) return fetchModel(modelCache, signal);
  const folder = isFolderName(model) ? model : await fetchFromHub(model, modelCache, signal);
  const tokenizer = join(folder, 'tokenizer.json');
  const weights = WEIGHTS.map((name) => join(folder, name)).find((path) => existsSync(path));
  if (weights && existsSync(tokenizer)) return { tokenizer, weights, folder };
  throw new ShoalError('unavailable', `the model's folder ${folder} needs tokenizer.json, and ${WEIGHTS.join(' or ')}`);
}
