import { mkdir, readFile, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { messageOf, type NativePart, type NativeParts, ShoalError } from '@shoal/core';
import { lockFolder } from '../folder-lock.js';
import { createSetupContext, type SetupContext } from './context.js';
import { findFaiss, prepareFaiss } from './faiss/index.js';
import { findNatsServer, prepareNatsServer } from './nats-server.js';
import { findOnnxruntime, prepareOnnxruntime } from './onnxruntime.js';

export interface Recipe {
  name: string;
  /** Quick, and changes nothing. */
  find(context: SetupContext): string | undefined | Promise<string | undefined>;
  /** Runs under the set-up lock. Its error says what is missing and how to get it. */
  prepare(context: SetupContext): Promise<string>;
}

export const NATS_SERVER: Recipe = { name: 'nats-server', find: findNatsServer, prepare: prepareNatsServer };
export const FAISS: Recipe = { name: 'faiss', find: findFaiss, prepare: prepareFaiss };
export const ONNXRUNTIME: Recipe = { name: 'onnxruntime', find: findOnnxruntime, prepare: prepareOnnxruntime };

const LOCK_WAIT_MS = 30 * 60_000;
const SLOW_FAILURE_MS = 5000;
const FAILURE_KEPT_MS = 60 * 60_000;

export function modelCache(context: SetupContext): string {
  return join(context.cache, 'models');
}

async function recentFailure(note: string): Promise<string | undefined> {
  try {
    return Date.now() - (await stat(note)).mtimeMs < FAILURE_KEPT_MS ? await readFile(note, 'utf8') : undefined;
  } catch {
    return undefined;
  }
}

async function prepareAndNote(recipe: Recipe, context: SetupContext, note: string): Promise<NativePart> {
  const started = performance.now();
  await rm(note, { force: true });
  try {
    return { path: await recipe.prepare(context) };
  } catch (error) {
    if (performance.now() - started > SLOW_FAILURE_MS) {
      await mkdir(dirname(note), { recursive: true });
      await writeFile(note, messageOf(error));
    }
    return { missing: messageOf(error) };
  }
}

/**
 * Finds a part, or makes it ready, safely from several processes at once. Never throws. Without `retry`, a slow
 * failure of the last hour is repeated rather than run again, so that a closed network does not hold up every start.
 */
export async function obtain(recipe: Recipe, context: SetupContext, retry: boolean): Promise<NativePart> {
  const note = join(context.cache, 'failed', recipe.name);
  const known = async (): Promise<NativePart | undefined> => {
    try {
      const path = await recipe.find(context);
      if (path) return { path };
    } catch (error) {
      return { missing: messageOf(error) };
    }
    const failure = retry ? undefined : await recentFailure(note);
    return failure ? { missing: `${failure} (as of the last try; \`shoal setup\` tries again now)` } : undefined;
  };
  const part = await known();
  if (part) return part;
  try {
    const waiting = (pid: number): void => context.report(`Waiting for the set-up that process ${pid} is running`);
    const lock = await lockFolder(context.cache, LOCK_WAIT_MS, waiting);
    try {
      return (await known()) ?? (await prepareAndNote(recipe, context, note));
    } finally {
      await lock.release();
    }
  } catch (error) {
    return {
      missing: `${recipe.name} cannot be set up (${messageOf(error)}). Set XDG_CACHE_HOME to a folder that you can write to`,
    };
  }
}

export interface PrepareOptions {
  /** Default: a line on standard error. */
  report?: (line: string) => void;
  /** False leaves out the runtime of local models, unless it is set up already: a collection may remember one. */
  localModel?: boolean;
  /** False repeats a recent slow failure of faiss or onnxruntime without trying again. */
  retry?: boolean;
}

function runtimeIfReady(context: SetupContext): NativePart {
  const path = findOnnxruntime(context);
  const remedy = 'run `SHOAL_EMBEDDING_PROVIDER=local shoal setup`, and restart';
  return path ? { path } : { missing: `a local model needs onnxruntime, which is not set up: ${remedy}` };
}

/** Never throws. The model itself is fetched on first use. */
export async function prepareServiceParts(options: PrepareOptions = {}): Promise<NativeParts> {
  const { report = console.error, localModel = true, retry = true } = options;
  const context = createSetupContext(report);
  return {
    faiss: await obtain(FAISS, context, retry),
    onnxruntime: localModel ? await obtain(ONNXRUNTIME, context, retry) : runtimeIfReady(context),
    modelCache: modelCache(context),
  };
}

/** Throws only for nats-server, which `shoal serve` cannot run without. */
export async function prepareNativeParts(options: PrepareOptions = {}): Promise<NativeParts & { natsServer: string }> {
  const nats = await obtain(NATS_SERVER, createSetupContext(options.report ?? console.error), true);
  if ('missing' in nats) throw new ShoalError('unavailable', nats.missing);
  return { natsServer: nats.path, ...(await prepareServiceParts(options)) };
}
