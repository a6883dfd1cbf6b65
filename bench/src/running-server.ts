import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { Agent, request } from 'node:http';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { json } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';

export const SHOAL = fileURLToPath(new URL('../../bin/shoal.js', import.meta.url));

export interface BenchDocument {
  key: string;
  content: string;
}

/** A `shoal serve` of the benchmark's own, on a fresh data folder. */
export class RunningServer {
  readonly url: string;
  private readonly agent: Agent = new Agent({ keepAlive: true });

  private constructor(url: string) {
    this.url = url;
  }

  static async use<T>(
    options: { scratch: string; flags: string[]; embedding: boolean },
    work: (server: RunningServer) => Promise<T>,
  ): Promise<T> {
    const data = await mkdtemp(join(options.scratch, 'data-'));
    const env = { ...process.env, SHOAL_EMBEDDING_PROVIDER: options.embedding ? 'local' : 'none' };
    const args = [SHOAL, 'serve', '--data', data, '--port', '0', ...options.flags];
    const child = spawn(process.execPath, args, { env, stdio: ['ignore', 'pipe', 'inherit'] });
    const exited = once(child, 'exit');
    try {
      for await (const line of createInterface(child.stdout)) {
        const url = /listening on (\S+)/.exec(line)?.[1];
        if (url) return await work(new RunningServer(url));
      }
      throw new Error('the server did not start');
    } finally {
      child.kill('SIGTERM');
      await exited;
      await rm(data, { recursive: true });
    }
  }

  /** A GET without a body. */
  call<T>(path: string, body?: Buffer | object): Promise<T> {
    return new Promise((resolve, reject) => {
      const outgoing = request(this.url + path, { method: body ? 'POST' : 'GET', agent: this.agent }, (response) => {
        json(response).then((reply) => {
          if (response.statusCode === 200) resolve(reply as T);
          else reject(new Error(`${path} gave ${response.statusCode}: ${JSON.stringify(reply)}`));
        }, reject);
      });
      outgoing.on('error', reject).end(body && !Buffer.isBuffer(body) ? JSON.stringify(body) : body);
    });
  }

  /** Adds documents in batches of 500, two in flight, and returns the seconds until the last is acknowledged. */
  async ingest(collection: string, documents: BenchDocument[]): Promise<number> {
    const bodies: Buffer[] = [];
    for (let start = 0; start < documents.length; start += 500) {
      const batch = documents
        .slice(start, start + 500)
        .map(({ key, content }) => ({ key, lang: 'en', contentMd: content }));
      bodies.push(Buffer.from(JSON.stringify({ collection, documents: batch })));
    }
    const waiting = bodies.values();
    let added = 0;
    const send = async (): Promise<void> => {
      for (const body of waiting) {
        const reply = await this.call<{ added: number }>('/v1/add-batch', body);
        added += reply.added;
      }
    };
    const started = performance.now();
    await Promise.all([send(), send()]);
    if (added !== documents.length) throw new Error(`${added} of ${documents.length} documents were added`);
    return (performance.now() - started) / 1000;
  }
}
