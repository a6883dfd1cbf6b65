import { setTimeout as sleep } from 'node:timers/promises';
import { LIMITS, ShoalError, pastLimit, type EmbeddingModel } from '@shoal/core';
import { nativeDimensions } from '../known-models.js';
import { joinRows, unitVector, type Model, type ModelChoice, type Purpose, type Refusal } from '../model.js';
import type { Dialect } from './dialects.js';
import { Endpoint, Outage, Rejection } from './endpoint.js';

export interface RemoteOptions {
  /** For one request. */
  timeoutMs: number;
  signal?: AbortSignal;
}

type Result = Float32Array | Refusal;

/** One call's share of the work. */
interface Errand {
  purpose: Purpose;
  /** Whether it has vectors that were paid for, and that failing now would waste. */
  invested: boolean;
  /** Nobody waits for it. */
  background: boolean;
}

const BYTES_PER_TOKEN = 4;
/** Far below most windows: one vector says little about any one part of a long text. */
const PASSAGE_TOKENS = 384;
/** A text that every model can embed. It tells a provider that fails from a text that fails. */
const PROBE = 'hello';
/** A text as short as this is too long for no model, whatever the provider's words seem to say. */
const SHORT_BYTES = 64;
const FAULTS_OF_ONE_TEXT = 3;
const LEAST_REQUEST_BYTES = 4096;
const FIRST_PAUSE_MS = 100;
const HURRIED = { tries: 2, longestPauseMs: 1000 };
const PATIENT = { tries: 10, longestPauseMs: 120_000 };

function cutToBytes(text: string, bytes: number): string {
  return text.slice(0, new TextEncoder().encodeInto(text, new Uint8Array(bytes)).read);
}

/** A provider's model, behind that provider's limits and failures. */
export class RemoteModel implements Model {
  readonly identity: EmbeddingModel;
  readonly maxTokens: number = PASSAGE_TOKENS;
  readonly countTokens = (text: string): number => Math.ceil(Buffer.byteLength(text) / BYTES_PER_TOKEN);
  private readonly dialect: Dialect;
  private readonly endpoint: Endpoint;
  private readonly options: RemoteOptions;
  private native: number | undefined;
  /** Halves when the provider is slow or busy, and grows again, since a quota may be less than one full request. */
  private requestBytes: number;

  /** Calls nobody. Use it only once `ready` has resolved. */
  constructor(dialect: Dialect, choice: ModelChoice, options: RemoteOptions) {
    this.dialect = dialect;
    this.endpoint = new Endpoint(dialect, choice, options.signal);
    this.options = options;
    this.native = nativeDimensions(choice);
    this.identity = { provider: choice.provider, model: choice.model, dimensions: choice.dimensions ?? 0 };
    this.requestBytes = dialect.mostBytes;
  }

  /** Learns the model's own dimensions, if no table has them. */
  async ready(): Promise<this> {
    this.native ??= await this.probe();
    this.identity.dimensions ||= this.native;
    const { model, dimensions } = this.identity;
    if (dimensions <= LIMITS.dimensions) return this;
    throw new ShoalError('unavailable', pastLimit(`the length of ${model}'s vectors`, dimensions, 'dimensions'));
  }

  async embed(texts: string[], purpose: Purpose = 'document'): Promise<Float32Array> {
    const errand = { purpose, invested: false, background: false };
    // Providers refuse an empty text.
    const cut = texts.map(
      (text) => cutToBytes(text, Math.min(3 * text.length, BYTES_PER_TOKEN * this.dialect.window)) || ' ',
    );
    const rows: Float32Array[] = [];
    for (const [at, first] of (await this.embedAll(cut, errand)).entries()) {
      let result = first;
      for (let text = cut[at]; 'reason' in result && result.tooLong;) {
        text = cutToBytes(text, Buffer.byteLength(text) >> 1);
        [result] = await this.embedAll([text], errand);
      }
      if ('reason' in result) throw new ShoalError('invalid', result.reason);
      rows.push(result);
    }
    return joinRows(rows);
  }

  embedPassages(passages: string[]): Promise<Result[]> {
    return this.embedAll(passages, { purpose: 'document', invested: false, background: true });
  }

  private async embedAll(texts: string[], errand: Errand): Promise<Result[]> {
    const results: Result[] = [];
    for (let failures = 0; results.length < texts.length;) {
      try {
        results.push(...(await this.embedBatch(this.nextBatch(texts, results.length), errand)));
        this.requestBytes = Math.min(this.dialect.mostBytes, this.requestBytes * 1.25);
        [errand.invested, failures] = [true, 0];
      } catch (error) {
        if (!(error instanceof Outage)) throw error;
        await this.waitOut(error, ++failures, errand);
      }
    }
    return results;
  }

  private nextBatch(texts: string[], first: number): string[] {
    const most = Math.min(texts.length, first + this.dialect.mostTexts);
    let end = first + 1;
    for (let bytes = Buffer.byteLength(texts[first]); end < most; end++) {
      if ((bytes += Buffer.byteLength(texts[end])) > this.requestBytes) break;
    }
    return texts.slice(first, end).map((text) => text.toWellFormed());
  }

  /** Resolves when it is time to try again, or rethrows. */
  private async waitOut(outage: Outage, failures: number, { invested, background }: Errand): Promise<void> {
    const { kind } = outage;
    if (kind === 'busy' || kind === 'slow') this.requestBytes = Math.max(LEAST_REQUEST_BYTES, this.requestBytes / 2);
    const patience = background && invested ? PATIENT : HURRIED;
    const pauseMs = Math.max(this.endpoint.pausedMs + 1, FIRST_PAUSE_MS * 2 ** (failures - 1));
    const hopeless = kind === 'refused' || (kind === 'slow' && patience === HURRIED);
    if (hopeless || failures >= patience.tries || pauseMs > patience.longestPauseMs) throw outage;
    await sleep(pauseMs, undefined, { signal: this.options.signal }).catch(() => Promise.reject(outage));
  }

  /** Halves a batch that is rejected, until it has the texts to blame. */
  private async embedBatch(texts: string[], errand: Errand, faults = 0): Promise<Result[]> {
    let vectors: (Float32Array | undefined)[];
    try {
      vectors = await this.ask(texts, errand.purpose);
    } catch (error) {
      if (!(error instanceof Rejection)) throw error;
      const tooLong = error.kind === 'tooLong' && (texts.length > 1 || Buffer.byteLength(texts[0]) > SHORT_BYTES);
      if (!tooLong) await this.probe();
      if (texts.length > 1) {
        const first = await this.embedAll(texts.slice(0, texts.length >> 1), errand);
        return [...first, ...(await this.embedAll(texts.slice(first.length), errand))];
      }
      if (error.kind === 'fault' && faults + 1 < FAULTS_OF_ONE_TEXT) return this.embedBatch(texts, errand, faults + 1);
      return [{ reason: error.message, tooLong }];
    }
    const lacking = texts.filter((_, at) => !vectors[at]);
    const rest = await this.embedAll(lacking, errand);
    let next = 0;
    return vectors.map((vector) => vector ?? rest[next++]);
  }

  /** At least one text gets a vector. */
  private async ask(texts: string[], purpose: Purpose): Promise<(Float32Array | undefined)[]> {
    const { model, dimensions } = this.identity;
    const shortened = this.native !== undefined && this.native !== dimensions;
    const question = { model, texts, purpose, dimensions: shortened ? dimensions : undefined };
    const rows = await this.endpoint.ask(question, this.options.timeoutMs);
    const odd = this.native === undefined ? undefined : rows.find((row) => row && row.length !== dimensions);
    if (odd) throw new Outage('refused', `${model} gives vectors of ${odd.length} dimensions, not ${dimensions}`);
    const vectors = rows.map((row) => row && unitVector(row));
    if (vectors.some(Boolean)) return vectors;
    throw new Rejection('fault', `${this.dialect.name} gave no vector, or one that is zero or not finite`);
  }

  /** Resolves to the length of a vector. Throws an Outage unless the provider works. */
  private async probe(): Promise<number> {
    try {
      return (await this.ask([PROBE], 'document'))[0]?.length ?? 0;
    } catch (error) {
      throw error instanceof Rejection ? new Outage(error.kind === 'fault' ? 'down' : 'refused', error.message) : error;
    }
  }
}
