import { randomId, type Encoded } from './encode-request.js';
import { ShoalClientError, parseJson, refusalOf } from './errors.js';
import type { CallOptions, ClientOptions } from './options.js';
import { backOff, pause } from './pauses.js';
import type { Route } from './route.js';
import { NotSent, Unreadable, textOf, type Incoming, type Transport } from './transport.js';

const DEFAULTS = { url: 'http://localhost:11023', timeoutMs: 60_000, retries: 6 };
/** A longer Retry-After is the caller's to wait for. */
const LONGEST_ASKED_PAUSE_MS = 60_000;
/** Timers fire at once past this. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export interface Answer extends Incoming {
  origin: string;
  /** Empty if the body is left to be streamed. */
  text: string;
}

export interface Sending extends CallOptions {
  streamed?: boolean;
  /** How long a streamed reply may keep its reader waiting. */
  silenceMs?: number;
  /** Time that the request itself grants the server, on top of the client's time-out. */
  grantedMs?: number;
}

function baseOf(address: string): URL {
  const url = /^[a-z][a-z\d+.-]*:\/\//i.test(address) ? address : `http://${address}`;
  try {
    if (/^https?:/i.test(url)) return new URL(url.endsWith('/') ? url : `${url}/`);
  } catch {
    // It is refused below.
  }
  throw new ShoalClientError('invalid', `the server must be an http or https URL, not ${JSON.stringify(address)}`);
}

function checkCounts({ timeoutMs = 0, retries = 0 }: CallOptions): void {
  if (!(timeoutMs >= 0 && retries >= 0))
    throw new ShoalClientError('invalid', 'timeoutMs and retries must be 0 or more');
}

function retryAfterMs(header: string | undefined): number | undefined {
  if (header === undefined) return undefined;
  const ms = /^\d+$/.test(header) ? 1000 * Number(header) : Date.parse(header) - Date.now();
  return Number.isNaN(ms) ? undefined : Math.max(0, ms);
}

export function isPassing({ code }: ShoalClientError): boolean {
  return code === 'unreachable' || code === 'timeout' || code === 'unavailable' || code === 'tooManyRequests';
}

function brokenConnection(origin: string, error: unknown): ShoalClientError {
  const cause = error instanceof NotSent ? error.cause : error;
  const { code, message } = Object(cause) as { code?: string; message?: string };
  const words =
    code === 'ECONNREFUSED'
      ? `no server is running at ${origin}`
      : `the connection to ${origin} failed (${message || code})`;
  return new ShoalClientError('unreachable', words, { cause });
}

/** Sends requests to the coordinator that last worked, and decides whether and where a failed one goes again. */
export class Coordinators {
  private readonly bases: URL[];
  private readonly options: ClientOptions;
  private readonly transport: Transport;
  private current: number = 0;
  private hasConnected: boolean = false;

  constructor(options: ClientOptions, transport: Transport) {
    checkCounts(options);
    this.bases = [options.url ?? DEFAULTS.url].flat().map(baseOf);
    if (this.bases.length === 0) throw new ShoalClientError('invalid', 'url must name at least one coordinator');
    this.options = options;
    this.transport = transport;
  }

  async send(route: Route, request: Encoded, options: Sending): Promise<Answer> {
    checkCounts(options);
    const { signal, retries = this.options.retries ?? DEFAULTS.retries } = options;
    if (options.idempotencyKey !== undefined && route.repeat === 'never') {
      throw new ShoalClientError('invalid', `an idempotency key would not make ${route.path} safe to repeat`);
    }
    const idempotencyKey = options.idempotencyKey ?? (route.repeat === 'keyed' ? randomId() : undefined);
    const isWhole = typeof request.body !== 'object' || request.body instanceof Blob;
    const repeatable = isWhole && route.repeat !== 'never';
    const count = this.bases.length;

    for (let failures = 1, pauses = 0, at = this.current; ; failures++) {
      const outcome = await this.attempt(this.bases[at], route, request, { ...options, idempotencyKey }, repeatable);
      if ('answer' in outcome) return outcome.answer;
      const { error, sent } = outcome;
      if (!isPassing(error)) throw error;
      // A 429 comes before any work is done, and is no fault of the coordinator.
      const isThrottled = error.code === 'tooManyRequests';
      if (!isThrottled) {
        const next = (at + 1) % count;
        if (this.current === at) this.current = next;
        at = next;
      }
      if (sent && !repeatable && !(isThrottled && isWhole)) throw error;
      if (!isThrottled && failures < count) continue;
      // Work that was too slow for every coordinator would only add to their load.
      if (error.code === 'timeout') throw error;
      // Where nothing has ever answered, a wrong address is likelier than a restart.
      const asked = error.retryAfterMs ?? 0;
      if (!this.hasConnected || pauses >= retries || asked > LONGEST_ASKED_PAUSE_MS) throw error;
      await pause(Math.max(asked, backOff(pauses++)), signal);
    }
  }

  private async headersFor({ type }: Encoded, key: string | undefined): Promise<Record<string, string>> {
    const { apiKey, token: source, headers: own = {} } = this.options;
    const token = typeof source === 'function' ? await source() : source;
    const headers = Object.entries({
      ...own,
      ...(apiKey && { 'x-api-key': apiKey }),
      ...(token && { authorization: `Bearer ${token}` }),
      ...(type && { 'content-type': type }),
      ...(key && { 'idempotency-key': key }),
    });
    const wrong = headers.find(([name, value]) => !/^[\w!#$%&'*+.^`|~-]+$/.test(name) || !/^[ -~]*$/.test(value));
    if (wrong) throw new ShoalClientError('invalid', `the header ${wrong[0]} must be printable ASCII`);
    return Object.fromEntries(headers.map(([name, value]) => [name.toLowerCase(), value]));
  }

  private async attempt(
    base: URL,
    { method, long, answersWith }: Route,
    request: Encoded,
    { signal, idempotencyKey, onProgress, streamed, silenceMs, grantedMs = 0, timeoutMs: given }: Sending,
    repeatable: boolean,
  ): Promise<{ answer: Answer } | { error: ShoalClientError; sent: boolean }> {
    const headers = await this.headersFor(request, idempotencyKey);
    signal?.throwIfAborted();
    const { origin } = base;
    const usualMs = long ? 0 : (this.options.timeoutMs ?? DEFAULTS.timeoutMs);
    const timeoutMs = given ?? (usualMs && usualMs + grantedMs);
    const ending = new AbortController();
    const end = (): void => ending.abort();
    const timer = timeoutMs > 0 && timeoutMs <= LONGEST_TIMER_MS ? setTimeout(end, timeoutMs) : undefined;
    signal?.addEventListener('abort', end);
    let release = (): void => signal?.removeEventListener('abort', end);

    try {
      const [url, { body }] = [new URL(request.target, base), request];
      const reply = await this.transport({ url, method, headers, body, signal: ending.signal, repeatable, onProgress });
      this.hasConnected = true;
      const { status } = reply;
      const isSuccess = status >= 200 && status < 300;
      if (isSuccess && streamed) {
        const chunks = guarded(silenceMs ? watched(reply.body, silenceMs, end) : reply.body, origin, signal, release);
        release = () => undefined;
        return { answer: { ...reply, body: chunks, origin, text: '' } };
      }
      const text = await textOf(reply.body);
      const isAnswer = isSuccess || (status === answersWith && 'status' in Object(parseJson(text)));
      if (isAnswer) return { answer: { ...reply, origin, text } };
      const asked = {
        requestId: reply.header('x-request-id'),
        retryAfterMs: retryAfterMs(reply.header('retry-after')),
      };
      return { error: refusalOf(origin, { status, text, ...asked }), sent: true };
    } catch (failure) {
      signal?.throwIfAborted();
      if (failure instanceof Unreadable) throw failure.cause;
      const error = ending.signal.aborted
        ? new ShoalClientError('timeout', `${origin} gave no reply in ${timeoutMs} ms`)
        : brokenConnection(origin, failure);
      return { error, sent: !(failure instanceof NotSent) };
    } finally {
      clearTimeout(timer);
      release();
    }
  }
}

/** A streamed reply fails as a call does. */
async function* guarded(
  chunks: AsyncIterable<Uint8Array>,
  origin: string,
  signal: AbortSignal | undefined,
  release: () => void,
): AsyncGenerator<Uint8Array> {
  try {
    yield* chunks;
  } catch (error) {
    signal?.throwIfAborted();
    throw brokenConnection(origin, error);
  } finally {
    release();
  }
}

/** Only time spent waiting for the server counts, however slow the reader is. */
async function* watched(chunks: AsyncIterable<Uint8Array>, ms: number, end: () => void): AsyncGenerator<Uint8Array> {
  let timer = setTimeout(end, ms);
  try {
    for await (const chunk of chunks) {
      clearTimeout(timer);
      yield chunk;
      timer = setTimeout(end, ms);
    }
  } finally {
    clearTimeout(timer);
  }
}
