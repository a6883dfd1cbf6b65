import { execFileSync, spawn, type ChildProcessByStdio } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { fileURLToPath } from 'node:url';

function peerFile(name: string): string {
  return fileURLToPath(new URL(`../peers/${name}`, import.meta.url));
}

/** Installs the pinned peers into a virtual environment of their own, and returns its interpreter. */
export function installPeers(cache: string): string {
  const folder = join(cache, 'venv');
  const python = join(folder, 'bin', 'python');
  if (!existsSync(python)) execFileSync('python3', ['-m', 'venv', folder], { stdio: 'inherit' });
  execFileSync(python, ['-m', 'pip', 'install', '--quiet', '-r', peerFile('requirements.txt')], { stdio: 'inherit' });
  return python;
}

/** A peer in a Python process, which answers each command with a line of JSON and is idle in between. */
export class PythonPeer {
  private readonly script: string;
  private readonly child: ChildProcessByStdio<Writable, Readable, null>;
  private readonly lines: AsyncIterator<string>;
  private readonly ended: Promise<string>;

  constructor(python: string, script: string, args: (string | number)[]) {
    // Some machines pin OpenBLAS to an old processor, which would slow the peer.
    const unpinned = { OPENBLAS_CORETYPE: undefined, OPENBLAS_L2_SIZE: undefined };
    const env = { ...process.env, ...unpinned, OMP_NUM_THREADS: '1', OPENBLAS_NUM_THREADS: '1' };
    this.script = script;
    this.child = spawn(python, [peerFile(script), ...args.map(String)], { env, stdio: ['pipe', 'pipe', 'inherit'] });
    this.lines = createInterface(this.child.stdout)[Symbol.asyncIterator]();
    this.ended = new Promise((resolve) => {
      this.child.on('error', (error) => resolve(error.message));
      this.child.on('close', (code, signal) => resolve(`it ended with ${signal ?? code}`));
    });
    // A closed pipe is reported by `ask`, with the reason.
    this.child.stdin.on('error', () => undefined);
  }

  async ask<T>(command: string): Promise<T> {
    this.child.stdin.write(`${command}\n`);
    const line = await this.lines.next();
    if (line.done) throw new Error(`${this.script} did not answer "${command}": ${await this.ended}`);
    return JSON.parse(line.value) as T;
  }

  async close(): Promise<void> {
    this.child.stdin.end();
    await this.ended;
  }
}
