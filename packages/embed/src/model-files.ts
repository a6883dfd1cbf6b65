import { mkdir } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { messageOf, ShoalError } from '@shoal/core';
import { download, isIntact, type RemoteFile } from './download.js';

const REPOSITORY = 'Xenova/all-MiniLM-L6-v2';
/** Stored vectors must stay comparable with new ones, so the weights never follow the repository's branch. */
const REVISION = '751bff37182d3f1213fa05d7196b954e230abad9';
const PAUSE_MS = 5000;

export interface ModelFiles {
  tokenizer: string;
  weights: string;
}

function remoteFiles(modelCache: string): Record<keyof ModelFiles, RemoteFile> {
  const endpoint = (process.env.HF_ENDPOINT?.trim() || 'https://huggingface.co').replace(/\/+$/, '');
  const file = (name: string, bytes: number, sha256: string): RemoteFile => ({
    url: `${endpoint}/${REPOSITORY}/resolve/${REVISION}/${name}`,
    path: join(modelCache, REPOSITORY, basename(name)),
    bytes,
    sha256,
  });
  return {
    tokenizer: file('tokenizer.json', 711_661, 'da0e79933b9ed51798a3ae27893d3c5fa4a201126cef75586296df9b4d2c62a0'),
    // Float32: the int8 weights quantise activations by batch, so a vector would depend on its neighbours.
    weights: file('onnx/model.onnx', 90_387_606, '759c3cd2b7fe7e93933ad23c4c9181b7396442a2ed746ec7c1d46192c469c46e'),
  };
}

/** The model's files if they are in the cache and intact. Changes nothing. */
export async function findModel(modelCache: string): Promise<ModelFiles | undefined> {
  const { tokenizer, weights } = remoteFiles(modelCache);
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
    // This message reaches clients, and a mirror's address may hold a password.
    const message = (
      `the embedding model is missing: ${file.url} could not be fetched (${reason}). Run \`shoal setup\` once the ` +
      `network allows it, set HF_ENDPOINT to a mirror, or copy that file to ${file.path}`
    ).replace(/\/\/[^/\s]*@/g, '//');
    const error = new ShoalError('unavailable', message, { cause: thrown });
    lastFailures.set(file.path, { at: performance.now(), error });
    throw error;
  }
}

/** Downloads what is missing or damaged. Rejects with ShoalError('unavailable'), saying how else to get it. */
export async function fetchModel(modelCache: string, signal?: AbortSignal): Promise<ModelFiles> {
  const { tokenizer, weights } = remoteFiles(modelCache);
  return { tokenizer: await fetchFile(tokenizer, signal), weights: await fetchFile(weights, signal) };
}
