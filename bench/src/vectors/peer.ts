import { spawn, type ChildProcessByStdio } from 'node:child_process';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { fileURLToPath } from 'node:url';

const SCRIPT = fileURLToPath(new URL('../../peers/faiss_peer.py', import.meta.url));

/** The time for a number of queries, and the hits of each. */
export interface SearchRun {
  seconds: number;
  rows: number[][];
  scores: number[][];
}

/** faiss-cpu in a Python process, which is idle between commands. */
export class FaissPeer {
  private readonly child: ChildProcessByStdio<Writable, Readable, null>;
  private readonly lines: AsyncIterator<string>;
  private readonly ended: Promise<string>;

  constructor(python: string, args: (string | number)[]) {
    // Some machines pin OpenBLAS to an old processor, which would slow the peer.
    const unpinned = { OPENBLAS_CORETYPE: undefined, OPENBLAS_L2_SIZE: undefined };
    const env = { ...process.env, ...unpinned, OMP_NUM_THREADS: '1', OPENBLAS_NUM_THREADS: '1' };
    this.child = spawn(python, [SCRIPT, ...args.map(String)], { env, stdio: ['pipe', 'pipe', 'inherit'] });
    this.lines = createInterface(this.child.stdout)[Symbol.asyncIterator]();
    this.ended = new Promise((resolve) => {
      this.child.on('error', (error) => resolve(error.message));
      this.child.on('close', (code, signal) => resolve(`it ended with ${signal ?? code}`));
    });
    // A closed pipe is reported by `ask`, with the reason.
    this.child.stdin.on('error', () => undefined);
  }

  version(): Promise<string> {
    return this.ask('version');
  }

  build(): Promise<{ seconds: number }> {
    return this.ask('build');
  }

  search(index: 'flat' | 'hnsw', queries: number): Promise<SearchRun> {
    return this.ask(`search ${index} ${queries}`);
  }

  async close(): Promise<void> {
    this.child.stdin.end();
    await this.ended;
  }

  private async ask<T>(command: string): Promise<T> {
    this.child.stdin.write(`${command}\n`);
    const line = await this.lines.next();
    if (line.done) throw new Error(`faiss-cpu did not answer "${command}": ${await this.ended}`);
    return JSON.parse(line.value) as T;
  }
}
