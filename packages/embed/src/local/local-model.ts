import { createRequire } from 'node:module';
import { messageOf, type NativeParts, ShoalError } from '@shoal/core';
import type * as Onnx from 'onnxruntime-common';
import { LOCAL_MODEL } from '../known-models.js';
import { joinRows, unitVector, type Model, type ModelChoice, type Purpose, type Refusal } from '../model.js';
import { Inference } from './inference.js';
import { filesOf, type ModelFiles } from './model-files.js';
import { readJson, recipeOf } from './recipe.js';
import { tokensOf } from './tokens.js';

// Left to itself, onnxruntime stores a device id and sends usage events to Microsoft. It reads the environment of the
// process, which only the main thread can change: import this package there before any thread loads the model.
process.env.ORT_DISABLE_TELEMETRY = '1';

/** Passages between two looks at whether to stop. */
const PASSAGES_AT_ONCE = 4;
const NO_VECTOR = 'the model gave a vector that is zero or not finite';
const TOO_LONG: Refusal = { reason: "a passage is past the model's window", tooLong: true };

export interface LocalOptions {
  native: NativeParts;
  threads: number;
  /** Cuts a download or `embedPassages` short. */
  signal?: AbortSignal;
}

/** Plain data, from which any thread can open the model. */
export interface ModelSource {
  model: string;
  runtime: string;
  files: ModelFiles;
  threads: number;
}

/** Fetches the model if need be. */
export async function sourceOf(model: string, { native, threads, signal }: LocalOptions): Promise<ModelSource> {
  if ('missing' in native.onnxruntime) throw new ShoalError('unavailable', native.onnxruntime.missing);
  return { model, runtime: native.onnxruntime.path, files: await filesOf(model, native.modelCache, signal), threads };
}

/**
 * A model on the calling thread, whose vectors are the same to the bit whatever the batch or thread count. Never end a
 * thread, or call `process.exit`, while a call is unsettled: onnxruntime-node then aborts the process. A thread that is
 * idle may be ended without any clean-up. Rejects with ShoalError('unavailable').
 */
export async function loadLocalModel(options: LocalOptions, model: string = LOCAL_MODEL.name): Promise<Model> {
  return openLocalModel(await sourceOf(model, options), options.signal);
}

export async function openLocalModel(source: ModelSource, signal?: AbortSignal): Promise<Model> {
  try {
    return await assemble(source, signal);
  } catch (error) {
    const reason = messageOf(error).split('\n')[0];
    const remedy = source.files.folder ? `Check the files in ${source.files.folder}` : 'Run `shoal doctor`';
    throw new ShoalError('unavailable', `the embedding model did not load (${reason}). ${remedy}`, { cause: error });
  }
}

/** Refuses a model whose vectors would not be those that its caller expects. */
export function checkIdentity({ identity }: Pick<Model, 'identity'>, { dimensions, fingerprint }: ModelChoice): void {
  const { model } = identity;
  if (fingerprint !== undefined && fingerprint !== identity.fingerprint) {
    const remedy = 'put the old ones back and restart, or embed everything again with /v1/vector-reindex';
    throw new ShoalError('unavailable', `the files of ${model} are not those that made the stored vectors: ${remedy}`);
  }
  if (dimensions !== undefined && dimensions !== identity.dimensions) {
    throw new ShoalError(
      'unavailable',
      `${model} gives vectors of ${identity.dimensions} dimensions, not ${dimensions}`,
    );
  }
}

async function assemble({ model, runtime, files, threads }: ModelSource, signal?: AbortSignal): Promise<Model> {
  const onnx = createRequire(import.meta.url)(runtime) as typeof Onnx;
  const recipe = await recipeOf(model, files);
  const { tokens, before, after } = tokensOf(await readJson(files.tokenizer));
  const session = await onnx.InferenceSession.create(files.weights, {
    intraOpNumThreads: threads,
    interOpNumThreads: 1,
    // A memory plan serves one input shape, and nearly every text has its own.
    enableMemPattern: false,
    // Threads that spin while they wait take the cores that searches need.
    extra: { session: { intra_op: { allow_spinning: '0' } } },
  });
  const inference = new Inference(onnx, session, recipe);
  const room = recipe.window - before.length - after.length;
  const cased = (text: string): string => (recipe.lowerCase ? text.toLowerCase() : text);
  const idsOf = (text: string, purpose: Purpose, most: number): number[] =>
    tokens.encode(cased(recipe.prefixes[purpose] + text), most);
  const run = (texts: string[], purpose: Purpose): Promise<Float64Array[]> =>
    inference.run(texts.map((text) => [...before, ...idsOf(text, purpose, room), ...after]));
  const [{ length: dimensions }] = await run(['a'], 'document');
  const maxTokens = room - tokens.count(cased(recipe.prefixes.document));
  if (maxTokens < 4) throw new Error(`its window of ${recipe.window} tokens leaves no room for text`);

  return {
    identity: { provider: 'local', model, dimensions, fingerprint: recipe.fingerprint },
    maxTokens,
    countTokens: (text) => tokens.count(cased(text)),
    async embed(texts, purpose = 'document') {
      const vectors = (await run(texts, purpose)).flatMap((vector) => unitVector(vector) ?? []);
      if (vectors.length < texts.length) throw new ShoalError('invalid', NO_VECTOR);
      return joinRows(vectors);
    },
    async embedPassages(passages) {
      const embedSome = async (texts: string[]): Promise<(Float32Array | Refusal)[]> => {
        try {
          return (await run(texts, 'document')).map(
            (vector) => unitVector(vector) ?? { reason: NO_VECTOR, tooLong: false },
          );
        } catch (error) {
          if (texts.length > 1) return (await Promise.all(texts.map((text) => embedSome([text])))).flat();
          return [{ reason: messageOf(error).split('\n')[0], tooLong: false }];
        }
      };
      const results: (Float32Array | Refusal)[] = [];
      while (results.length < passages.length) {
        signal?.throwIfAborted();
        const some = passages.slice(results.length, results.length + PASSAGES_AT_ONCE);
        const made = await embedSome(some);
        results.push(
          ...some.map((text, at) => (idsOf(text, 'document', room + 1).length > room ? TOO_LONG : made[at])),
        );
      }
      return results;
    },
  };
}
