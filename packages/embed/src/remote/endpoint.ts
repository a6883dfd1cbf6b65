import { ShoalError, bytesToFloats } from '@shoal/core';
import type { ModelChoice } from '../model.js';
import type { Dialect, Question } from './dialects.js';

/** The provider cannot answer now, whatever it is sent. */
export class Outage extends ShoalError {
  /** `busy` and `slow` may pass with a smaller request, and `refused` only when someone mends the configuration. */
  readonly kind: 'down' | 'busy' | 'slow' | 'refused';

  constructor(kind: Outage['kind'], message: string) {
    super('unavailable', message);
    this.kind = kind;
  }
}

/** The provider failed on a request, perhaps because of a text in it. */
export class Rejection extends Error {
  /** `fault`: it blames itself, as it also does for some texts. */
  readonly kind: 'tooLong' | 'invalid' | 'fault';

  constructor(kind: Rejection['kind'], message: string) {
    super(message);
    this.kind = kind;
  }
}

const TOO_LONG = /context (length|window|size)|too (long|large|many tokens)|max(imum)?\b.{0,40}\btokens/i;
const LONGEST_RETRY_AFTER_MS = 60 * 60 * 1000;
/** After a time-out, callers fail at once for this long, rather than each waiting for its own. */
const SILENT_PAUSE_MS = 2000;
const QUOTED_CHARACTERS = 300;

function parseObject(text: string): Record<string, unknown> {
  try {
    return Object(JSON.parse(text)) as Record<string, unknown>;
  } catch {
    return {};
  }
}

/** `Retry-After` is in seconds, or a date. OpenAI also sends milliseconds. */
function retryAfterMs(headers: Headers): number {
  const after = headers.get('retry-after') ?? '';
  const standard = Number.isNaN(Number(after)) ? Date.parse(after) - Date.now() : 1000 * Number(after);
  return Math.min(Number(headers.get('retry-after-ms')) || standard || 0, LONGEST_RETRY_AFTER_MS);
}

function floatsOf(row: unknown): Float32Array | undefined {
  if (Array.isArray(row)) return Float32Array.from(row, (x) => (typeof x === 'number' ? x : NaN));
  const bytes = typeof row === 'string' ? Buffer.from(row, 'base64') : undefined;
  return bytes && bytes.length % 4 === 0 ? bytesToFloats(bytes) : undefined;
}

/** One provider's address. Its errors reach clients and logs, so they hold neither the address nor the key. */
export class Endpoint {
  private readonly dialect: Dialect;
  private readonly choice: ModelChoice;
  private readonly stopping: AbortSignal | undefined;
  private pause: { until: number; outage: Outage } | undefined;

  constructor(dialect: Dialect, choice: ModelChoice, stopping: AbortSignal | undefined) {
    this.dialect = dialect;
    this.choice = choice;
    this.stopping = stopping;
  }

  /** For how long it will send nothing, as the provider asked. */
  get pausedMs(): number {
    return Math.max(0, (this.pause?.until ?? 0) - performance.now());
  }

  /** One request. A text that the reply leaves out has no vector. Throws an Outage or a Rejection. */
  async ask(question: Question, timeoutMs: number): Promise<(Float32Array | undefined)[]> {
    const { name, needsKey } = this.dialect;
    if (this.pause && this.pausedMs > 0) throw this.pause.outage;
    if (needsKey && !this.choice.apiKey && !this.choice.apiUrl) {
      throw new Outage('refused', `${name} needs a key: set EMBEDDING_API_KEY, or the config's apiKey`);
    }
    const { response, text } = await this.post(question, timeoutMs);
    if (!response.ok) throw this.failure(response, parseObject(text));
    const rows = this.dialect.rows(parseObject(text), question.texts.length);
    if (!rows) throw new Outage('down', `${name} answered with something other than embeddings: check its address`);
    return rows.map(floatsOf).map((vector) => (vector?.length ? vector : undefined));
  }

  private async post(question: Question, timeoutMs: number): Promise<{ response: Response; text: string }> {
    const { dialect, stopping } = this;
    const { apiKey, apiUrl = dialect.url } = this.choice;
    stopping?.throwIfAborted();
    const request = new AbortController();
    const abort = (): void => request.abort();
    const timer = setTimeout(abort, timeoutMs);
    stopping?.addEventListener('abort', abort);
    try {
      const response = await fetch(apiUrl.endsWith(dialect.path) ? apiUrl : apiUrl + dialect.path, {
        method: 'POST',
        headers: { 'content-type': 'application/json', ...(apiKey && { authorization: `Bearer ${apiKey}` }) },
        body: JSON.stringify(dialect.body(question)),
        // Documents go to the address that an admin gave, and to no other.
        redirect: 'manual',
        signal: request.signal,
      });
      return { response, text: await response.text() };
    } catch (error) {
      stopping?.throwIfAborted();
      if (request.signal.aborted) {
        const outage = new Outage('slow', `${dialect.name} did not answer within ${timeoutMs} ms`);
        throw this.pauseFor(Math.min(timeoutMs, SILENT_PAUSE_MS), outage);
      }
      const { code = 'no connection' } = ((error as Error).cause ?? {}) as { code?: string };
      throw new Outage('down', `${dialect.name} could not be reached (${code})`);
    } finally {
      clearTimeout(timer);
      stopping?.removeEventListener('abort', abort);
    }
  }

  private failure({ status, headers }: Response, reply: Record<string, unknown>): Outage | Rejection {
    const { name } = this.dialect;
    // OpenAI's words would quote part of the key.
    if (status === 401) return new Outage('refused', `${name} answered 401: it does not accept the key`);
    const words = this.wordsOf(reply);
    const message = `${name} answered ${status}${words && `: ${words}`}`;
    const waitMs = retryAfterMs(headers);
    if (status === 429 || waitMs > 0)
      return this.pauseFor(waitMs, new Outage(status === 429 ? 'busy' : 'down', message));
    if ([400, 413, 422, 500].includes(status)) {
      const other = status === 500 ? 'fault' : 'invalid';
      return new Rejection(status === 413 || TOO_LONG.test(words) ? 'tooLong' : other, message);
    }
    return new Outage(status > 500 || status === 408 || status === 409 ? 'down' : 'refused', message);
  }

  /** OpenAI's are in `error.message`, Voyage's in `detail`, and Ollama's in `error`. */
  private wordsOf({ error, detail }: Record<string, unknown>): string {
    const given = [(error as { message?: unknown } | undefined)?.message, detail, error];
    const words = given.find((each): each is string => typeof each === 'string') ?? '';
    const { apiKey } = this.choice;
    return (apiKey ? words.replaceAll(apiKey, '***') : words).slice(0, QUOTED_CHARACTERS).replace(/\s+/g, ' ');
  }

  private pauseFor(ms: number, outage: Outage): Outage {
    if (ms > this.pausedMs) this.pause = { until: performance.now() + ms, outage };
    return outage;
  }
}
