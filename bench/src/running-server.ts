import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { HttpServer } from './http-server.js';

export const SHOAL = fileURLToPath(new URL('../../bin/shoal.js', import.meta.url));

const BATCH = 500;
/** Longer than a worker waits before it cuts its log. */
const QUIET_MS = 4000;
const MOST_SETTLING_MS = 30 * 60_000;

export interface BenchDocument {
  key: string;
  content: string;
}

export interface Batch {
  body: Buffer;
  documents: number;
}

export interface ServerOptions {
  scratch: string;
  flags: string[];
  embedding: boolean;
  variables?: NodeJS.ProcessEnv;
  /** A data folder that outlasts the server, in place of a fresh one. */
  data?: string;
}

/** Requests of 500 documents each. */
export function* batchesOf(
  collection: string,
  documents: Iterable<BenchDocument & { vector?: number[] }>,
): Generator<Batch> {
  const batch: object[] = [];
  const take = (): Batch => ({
    documents: batch.length,
    body: Buffer.from(JSON.stringify({ collection, documents: batch.splice(0) })),
  });
  for (const { key, content, vector } of documents)
    if (batch.push({ key, lang: 'en', contentMd: content, vector }) === BATCH) yield take();
  if (batch.length > 0) yield take();
}

/** A `shoal serve` of the benchmark's own. */
export class RunningServer extends HttpServer {
  /** The supervisor's. */
  readonly pid: number;
  readonly data: string;

  private constructor(url: string, pid: number, data: string) {
    super(url);
    this.pid = pid;
    this.data = data;
  }

  static async use<T>(options: ServerOptions, work: (server: RunningServer) => Promise<T>): Promise<T> {
    const data = options.data ?? (await mkdtemp(join(options.scratch, 'data-')));
    const provider = options.embedding ? 'local' : 'none';
    const env = { ...process.env, ...options.variables, SHOAL_EMBEDDING_PROVIDER: provider };
    const args = [SHOAL, 'serve', '--data', data, '--port', '0', ...options.flags];
    const child = spawn(process.execPath, args, { env, stdio: ['ignore', 'pipe', 'inherit'] });
    const exited = once(child, 'exit');
    const stop = (): void => void child.kill('SIGTERM');
    process.on('exit', stop);
    try {
      for await (const line of createInterface(child.stdout)) {
        const url = /listening on (\S+)/.exec(line)?.[1];
        if (url && child.pid) return await work(new RunningServer(url, child.pid, data));
      }
      throw new Error('the server did not start');
    } finally {
      process.off('exit', stop);
      stop();
      await exited;
      if (!options.data) await rm(data, { recursive: true });
    }
  }

  /** Adds documents in batches of 500, two in flight, and returns the seconds until the last is acknowledged. */
  ingest(collection: string, documents: BenchDocument[]): Promise<number> {
    return this.send([...batchesOf(collection, documents)].values());
  }

  /** The same, for batches that are made already or as they are needed. */
  async send(batches: IterableIterator<Batch>): Promise<number> {
    const sendInTurn = async (): Promise<void> => {
      for (const { body, documents } of batches) {
        const { added } = await this.call<{ added: number }>('/v1/add-batch', body);
        if (added !== documents) throw new Error(`${added} of a batch's ${documents} documents were added`);
      }
    };
    const started = performance.now();
    await Promise.all([sendInTurn(), sendInTurn()]);
    return (performance.now() - started) / 1000;
  }

  /** Resolves once the workers have had nothing to merge, index or embed for a few seconds. */
  async settle(): Promise<void> {
    const started = performance.now();
    for (let busyAt = started; performance.now() - busyAt < QUIET_MS; await sleep(250)) {
      const depths = (await this.exchange('/metrics')).match(/^shoal_worker_queue_depth\{.*/gm);
      if (!depths || depths.some((line) => !line.endsWith(' 0'))) busyAt = performance.now();
      if (busyAt - started > MOST_SETTLING_MS) throw new Error('the workers are still busy after half an hour');
    }
  }
}
