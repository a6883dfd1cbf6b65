import { spawn, type ChildProcessByStdio } from 'node:child_process';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';

/** A peer in a process of its own, which answers each command with a line of JSON and is idle in between. */
export class PeerProcess {
  private readonly name: string;
  private readonly child: ChildProcessByStdio<Writable, Readable, null>;
  private readonly lines: AsyncIterator<string>;
  private readonly ended: Promise<string>;

  constructor(name: string, command: string, args: (string | number)[], variables: NodeJS.ProcessEnv = {}) {
    const env = { ...process.env, ...variables };
    this.name = name;
    this.child = spawn(command, args.map(String), { env, stdio: ['pipe', 'pipe', 'inherit'] });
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
    if (line.done) throw new Error(`${this.name} did not answer "${command}": ${await this.ended}`);
    return JSON.parse(line.value) as T;
  }

  async close(): Promise<void> {
    this.child.stdin.end();
    await this.ended;
  }
}
