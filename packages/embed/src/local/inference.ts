import type * as Onnx from 'onnxruntime-common';
import type { Pooling, Recipe } from './recipe.js';

/** The output of weights that pool by themselves. */
const POOLED = 'sentence_embedding';
const TOKEN_STATES = ['last_hidden_state', 'token_embeddings'];
/** Short texts gain from company; past this many tokens, a run outgrows the CPU's cache and is slower. */
const RUN_TOKENS = 256;

/** Only sequences of one length share a run. Padding would waste work and change the order of sums, and so the bits. */
function planRuns(sequences: number[][], mostTokens: number): number[][] {
  const runs: number[][] = [];
  const filling = new Map<number, number[]>();
  sequences.forEach(({ length }, row) => {
    let run = filling.get(length);
    if (!run || (run.length + 1) * length > mostTokens) {
      run = [];
      runs.push(run);
      filling.set(length, run);
    }
    run.push(row);
  });
  return runs;
}

/** The mean is left as a sum, since only its direction counts. */
function pool(states: Float32Array, dimensions: number, pooling: Pooling): Float64Array {
  const start = pooling === 'last' ? states.length - dimensions : 0;
  const pooled = Float64Array.from(states.subarray(start, start + dimensions));
  if (pooling === 'first' || pooling === 'last') return pooled;
  for (let token = dimensions; token < states.length; token += dimensions) {
    if (pooling === 'mean') for (let d = 0; d < dimensions; d++) pooled[d] += states[token + d];
    else for (let d = 0; d < dimensions; d++) pooled[d] = Math.max(pooled[d], states[token + d]);
  }
  return pooled;
}

/** Runs sequences of tokens through a model's weights. */
export class Inference {
  private readonly onnx: typeof Onnx;
  private readonly session: Onnx.InferenceSession;
  private readonly pooling: Pooling;
  private readonly output: string;
  private readonly runTokens: number;

  constructor(onnx: typeof Onnx, session: Onnx.InferenceSession, recipe: Recipe) {
    this.onnx = onnx;
    this.session = session;
    this.pooling = recipe.pooling;
    const { outputNames } = session;
    this.output = [POOLED, ...TOKEN_STATES].find((name) => outputNames.includes(name)) ?? outputNames[0];
    if (recipe.hasHead && this.output !== POOLED)
      throw new Error(`it has layers after pooling, and no ${POOLED} output`);
    // Unknown weights may be int8, which quantise by batch: a vector would depend on its neighbours.
    this.runTokens = recipe.fingerprint === undefined ? RUN_TOKENS : 0;
  }

  /** One vector for each sequence, of any length. */
  async run(sequences: number[][]): Promise<Float64Array[]> {
    const vectors: Float64Array[] = [];
    for (const rows of planRuns(sequences, this.runTokens)) {
      const ids = rows.flatMap((row) => sequences[row]);
      const { [this.output]: output } = await this.session.run(this.feeds(ids, rows.length), [this.output]);
      if (output.type !== 'float32') throw new Error(`its output is ${output.type}, not float32`);
      const states = output.data as Float32Array;
      const each = states.length / rows.length;
      const dimensions = output.dims[output.dims.length - 1];
      rows.forEach(
        (row, at) => (vectors[row] = pool(states.subarray(at * each, (at + 1) * each), dimensions, this.pooling)),
      );
    }
    return vectors;
  }

  private feeds(ids: number[], rows: number): Record<string, Onnx.Tensor> {
    const length = ids.length / rows;
    const values = new Map<string, (id: number, at: number) => number>([
      ['input_ids', (id) => id],
      ['attention_mask', () => 1],
      ['token_type_ids', () => 0],
      ['position_ids', (_, at) => at % length],
    ]);
    const feeds = this.session.inputNames.map((name) => {
      const valueOf = values.get(name);
      if (!valueOf) throw new Error(`it wants the input ${name}, which no sentence model has`);
      const data = BigInt64Array.from(ids, (id, at) => BigInt(valueOf(id, at)));
      return [name, new this.onnx.Tensor('int64', data, [rows, length])] as const;
    });
    return Object.fromEntries(feeds);
  }
}
