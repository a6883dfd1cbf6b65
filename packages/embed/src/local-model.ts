import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { messageOf, type NativeParts, ShoalError } from '@shoal/core';
import type * as Onnx from 'onnxruntime-common';
import { fetchModel, type ModelFiles } from './model-files.js';
import { WordPieces } from './word-pieces.js';

// Left to itself, onnxruntime stores a device id and sends usage events to Microsoft. It reads the environment of the
// process, which only the main thread can change: import this package there before any thread loads the model.
process.env.ORT_DISABLE_TELEMETRY = '1';

export const LOCAL_MODEL = { name: 'all-MiniLM-L6-v2', dimensions: 384 };

/** The window that sentence-transformers gives this model, [CLS] and [SEP] included. */
const WINDOW = 256;
const CLS = 101;
const SEP = 102;

/**
 * The model on the calling thread. Never end a thread, or call `process.exit`, while an `embed` is unsettled:
 * onnxruntime-node then aborts the process. A thread that is idle may be ended without any clean-up.
 */
export interface LocalModel {
  readonly model: string;
  readonly dimensions: number;
  /** For text, with the special tokens set aside. */
  readonly maxTokens: number;
  readonly countTokens: (text: string) => number;
  /** Unit vectors, texts × dimensions, the same to the bit whatever the batch or thread count. Cuts long text. */
  readonly embed: (texts: string[]) => Promise<Float32Array>;
}

export function runtimeFolder(native: NativeParts): string {
  if ('missing' in native.onnxruntime) throw new ShoalError('unavailable', native.onnxruntime.missing);
  return native.onnxruntime.path;
}

/** Fetches the model if need be, which `signal` can cut short. Rejects with ShoalError('unavailable'). */
export async function loadLocalModel(options: {
  native: NativeParts;
  threads: number;
  signal?: AbortSignal;
}): Promise<LocalModel> {
  const runtime = runtimeFolder(options.native);
  return openModel({
    runtime,
    files: await fetchModel(options.native.modelCache, options.signal),
    threads: options.threads,
  });
}

export interface ModelSource {
  runtime: string;
  files: ModelFiles;
  threads: number;
}

export async function openModel({ runtime, files, threads }: ModelSource): Promise<LocalModel> {
  try {
    const onnx = createRequire(import.meta.url)(runtime) as typeof Onnx;
    const pieces = new WordPieces(JSON.parse(await readFile(files.tokenizer, 'utf8')) as object);
    const session = await onnx.InferenceSession.create(files.weights, {
      intraOpNumThreads: threads,
      interOpNumThreads: 1,
      // A memory plan serves one input shape, and nearly every text has its own.
      enableMemPattern: false,
      // Threads that spin while they wait take the cores that searches need.
      extra: { session: { intra_op: { allow_spinning: '0' } } },
    });
    const maxTokens = WINDOW - 2;
    const frame = (text: string): number[] => [CLS, ...pieces.encode(text, maxTokens), SEP];
    return {
      model: LOCAL_MODEL.name,
      dimensions: LOCAL_MODEL.dimensions,
      maxTokens,
      countTokens: (text) => pieces.count(text),
      embed: (texts) => embedSequences(onnx, session, texts.map(frame)),
    };
  } catch (error) {
    const reason = messageOf(error).split('\n')[0];
    throw new ShoalError('unavailable', `the embedding model did not load (${reason}). Run \`shoal doctor\``, {
      cause: error,
    });
  }
}

/**
 * Only sequences of one length share a run. Padding would waste work and change the order of sums, and with it the
 * last bits. Short texts gain from company; past one window of tokens, a run outgrows the CPU's cache and is slower.
 */
function planRuns(sequences: number[][]): number[][] {
  const runs: number[][] = [];
  const filling = new Map<number, number[]>();
  sequences.forEach(({ length }, row) => {
    let run = filling.get(length);
    if (!run || (run.length + 1) * length > WINDOW) {
      run = [];
      runs.push(run);
      filling.set(length, run);
    }
    run.push(row);
  });
  return runs;
}

async function embedSequences(
  onnx: typeof Onnx,
  session: Onnx.InferenceSession,
  sequences: number[][],
): Promise<Float32Array> {
  const vectors = new Float32Array(sequences.length * LOCAL_MODEL.dimensions);
  for (const rows of planRuns(sequences)) {
    const ids = BigInt64Array.from(
      rows.flatMap((row) => sequences[row]),
      BigInt,
    );
    const length = ids.length / rows.length;
    const tensor = (data: BigInt64Array): Onnx.Tensor => new onnx.Tensor('int64', data, [rows.length, length]);
    const output = await session.run({
      input_ids: tensor(ids),
      attention_mask: tensor(new BigInt64Array(ids.length).fill(1n)),
      token_type_ids: tensor(new BigInt64Array(ids.length)),
    });
    const states = output.last_hidden_state.data as Float32Array;
    const each = length * LOCAL_MODEL.dimensions;
    rows.forEach((row, i) =>
      vectors.set(unitMean(states.subarray(i * each, (i + 1) * each)), row * LOCAL_MODEL.dimensions),
    );
  }
  return vectors;
}

function unitMean(states: Float32Array): Float64Array {
  const sum = new Float64Array(LOCAL_MODEL.dimensions);
  for (let token = 0; token < states.length; token += sum.length) {
    for (let d = 0; d < sum.length; d++) sum[d] += states[token + d];
  }
  const norm = Math.sqrt(sum.reduce((squares, x) => squares + x * x, 0));
  return sum.map((x) => x / norm);
}
