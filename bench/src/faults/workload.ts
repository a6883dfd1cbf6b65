import { setTimeout as sleep } from 'node:timers/promises';
import { KeyHistory } from './ledger.js';

export const COLLECTION = 'ledger';
const WRITERS = 4;
const KEYS_EACH = 6;
const READERS = 3;
const PAUSE_MS = 15;

export interface Reply {
  /** 0 when none came. */
  status: number;
  body: unknown;
}

export async function ask(
  url: string,
  body?: object,
  init: { method?: string; key?: string; ms?: number } = {},
): Promise<Reply> {
  try {
    const response = await fetch(url, {
      method: init.method ?? (body ? 'POST' : 'GET'),
      body: body && JSON.stringify(body),
      headers: init.key ? { 'Idempotency-Key': init.key } : {},
      signal: AbortSignal.timeout(init.ms ?? 20_000),
    });
    return { status: response.status, body: await response.json() };
  } catch {
    return { status: 0, body: undefined };
  }
}

/** Clients that write, retry, repeat old requests and read, through any coordinator, and hold each reply to the ledger. */
export class Workload {
  readonly counts = { writes: 0, retries: 0, repeats: 0, reads: 0, unanswered: 0, longestWriteMs: 0 };
  readonly histories: KeyHistory[] = Array.from({ length: WRITERS * KEYS_EACH }, (_, n) => new KeyHistory(`key${n}`));
  private readonly urls: string[];
  private readonly random: () => number;
  private readonly violated: (what: string) => void;
  private readonly clients: Promise<void>[];
  private state: 'running' | 'finishing' | 'abandoned' = 'running';
  private lastWritten: KeyHistory = this.histories[0];

  constructor(urls: string[], random: () => number, violated: (what: string) => void) {
    this.urls = urls;
    this.random = random;
    this.violated = violated;
    const writers = Array.from({ length: WRITERS }, (_, n) =>
      this.write(this.histories.slice(n * KEYS_EACH, (n + 1) * KEYS_EACH)),
    );
    this.clients = [...writers, ...Array.from({ length: READERS }, () => this.read())];
  }

  /** Resolves when every write that was sent has been acknowledged. */
  async finish(): Promise<void> {
    this.state = 'finishing';
    await Promise.all(this.clients);
  }

  abandon(): void {
    this.state = 'abandoned';
  }

  /** False when no answer came. */
  async check(history: KeyHistory, url: string, by: 'key' | 'search'): Promise<boolean> {
    const judge = history.beginRead();
    const request = { collection: COLLECTION, key: history.key, lang: 'en', query: history.key };
    const { status, body } = await ask(url + (by === 'key' ? '/v1/get' : '/v1/fts'), request, { ms: 3000 });
    if (!this.isAnswer({ status, body })) {
      this.counts.unanswered++;
      return false;
    }
    type Found = { contentMd?: string; results?: { document: { contentMd: string } }[] };
    const { contentMd, results = [] } = body as Found;
    const problem =
      results.length > 1 ? `${history.key} is there twice` : judge(contentMd ?? results.at(0)?.document.contentMd);
    if (problem) this.violated(problem);
    this.counts.reads++;
    return true;
  }

  private pick<T>(choices: T[]): T {
    return choices[Math.floor(this.random() * choices.length)];
  }

  private isAnswer({ status, body }: Reply): boolean {
    if (![0, 200, 404, 503].includes(status)) this.violated(`a reply of ${status}: ${JSON.stringify(body)}`);
    return status === 200 || status === 404;
  }

  private async read(): Promise<void> {
    while (this.state === 'running') {
      const history = this.random() < 0.5 ? this.lastWritten : this.pick(this.histories);
      const answered = await this.check(history, this.pick(this.urls), this.pick(['key', 'search']));
      await sleep(answered ? PAUSE_MS : 10 * PAUSE_MS);
    }
  }

  private async write(histories: KeyHistory[]): Promise<void> {
    const done: { send: () => Promise<Reply>; reply: Reply }[] = [];
    while (this.state === 'running') {
      if (done.length > 0 && this.random() < 0.15) {
        const { send, reply } = this.pick(done);
        const again = await send();
        if (again.status !== 0 && JSON.stringify(again) !== JSON.stringify(reply)) {
          this.violated(`a retry was applied twice: it gave ${JSON.stringify(again)}, after ${JSON.stringify(reply)}`);
        }
        this.counts.repeats++;
        continue;
      }
      const history = this.pick(histories);
      const { number, value } = history.send(history.exists && this.random() < 0.2);
      const request = { collection: COLLECTION, key: history.key, lang: 'en', contentMd: value, vector: [1, number] };
      const send = (): Promise<Reply> =>
        this.insist(value ? '/v1/add' : '/v1/delete', request, `${history.key}.${number}`);
      const sentAt = performance.now();
      const reply = await send();
      if (reply.status === 0) return;
      this.counts.longestWriteMs = Math.max(this.counts.longestWriteMs, Math.round(performance.now() - sentAt));
      if (reply.status !== 200) this.violated(`an acknowledged write is missing: ${history.key} could not be deleted`);
      history.acknowledge();
      this.lastWritten = history;
      this.counts.writes++;
      done.push({ send, reply });
      await this.check(history, this.pick(this.urls), 'key');
      await sleep(PAUSE_MS);
    }
  }

  /** Some attempts are given up early, so that a request and its retry are often under way together. */
  private async insist(path: string, request: object, key: string): Promise<Reply> {
    while (this.state !== 'abandoned') {
      const reply = await ask(this.pick(this.urls) + path, request, { key, ms: this.pick([20, 1000, 4000, 4000]) });
      if (this.isAnswer(reply)) return reply;
      this.counts.retries++;
      await sleep(5 * PAUSE_MS);
    }
    return { status: 0, body: undefined };
  }
}
