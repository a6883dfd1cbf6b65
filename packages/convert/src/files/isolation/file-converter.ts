import { fork, type ChildProcess } from 'node:child_process';
import { LIMITS, ShoalError, unwrap } from '@shoal/core';
import type { ConvertedFile, FileToConvert } from '../convert-file.js';
import type { ConversionAnswer } from './conversion-process.js';

const MOST_WAITING = 1024;
const IDLE_MS = 30_000;

/**
 * Converts each file in a child process, under a limit of time and of memory. A thread would not do: its limits leave
 * out buffers, which is where a compressed stream expands, and it can take its whole process down. Processes start at
 * first use, and end when idle.
 */
export class FileConverter {
  readonly processes: number;
  private readonly running: Set<ChildProcess> = new Set();
  private readonly idle: Map<ChildProcess, NodeJS.Timeout> = new Map();
  private readonly waiting: (() => void)[] = [];
  private turns: number = 0;
  private closed: boolean = false;

  constructor(options: { processes: number }) {
    this.processes = options.processes;
  }

  /** `load` is called when the file's turn comes, so that files that wait can stay on disk. */
  async convert(load: () => FileToConvert | Promise<FileToConvert>): Promise<ConvertedFile> {
    await this.takeTurn();
    try {
      const file = await load();
      if (this.closed) throw stopping();
      const child = this.takeProcess();
      const { result, residentBytes } = await this.ask(child, file);
      // What one file has left behind must not count against the next.
      if (residentBytes > LIMITS.conversionMemoryBytes / 3) child.kill('SIGKILL');
      else this.idle.set(child, setTimeout(() => this.end(child), IDLE_MS).unref());
      return unwrap(result);
    } finally {
      const next = this.waiting.shift();
      if (next) next();
      else this.turns--;
    }
  }

  /** Conversions under way fail as `unavailable`. */
  close(): void {
    this.closed = true;
    for (const child of this.running) this.end(child);
  }

  private async takeTurn(): Promise<void> {
    if (this.turns < this.processes) this.turns++;
    else if (this.waiting.length < MOST_WAITING) await new Promise<void>((resolve) => this.waiting.push(resolve));
    else throw new ShoalError('overloaded', 'too many files are waiting to be converted');
  }

  private takeProcess(): ChildProcess {
    for (const [child, timer] of this.idle) {
      clearTimeout(timer);
      this.idle.delete(child);
      return child;
    }
    // The heap's own limit is lower, so that garbage is collected before the watchdog counts it.
    const heapMegabytes = Math.ceil((0.75 * LIMITS.conversionMemoryBytes) / 2 ** 20);
    const child = fork(new URL('./conversion-process.js', import.meta.url), [JSON.stringify(LIMITS)], {
      execArgv: [`--max-old-space-size=${heapMegabytes}`],
      // It reads strangers' files, and needs none of the server's secrets.
      env: {},
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    });
    this.running.add(child);
    return child.on('error', () => this.end(child)).on('exit', () => this.end(child));
  }

  private end(child: ChildProcess): void {
    clearTimeout(this.idle.get(child));
    this.idle.delete(child);
    if (this.running.delete(child) && child.pid !== undefined) child.kill('SIGKILL');
  }

  private ask(child: ChildProcess, file: FileToConvert): Promise<ConversionAnswer> {
    return new Promise((resolve, reject) => {
      const finish = (outcome: ConversionAnswer | ShoalError): void => {
        clearTimeout(timer);
        child.off('message', finish).off('exit', onExit).off('error', onError);
        if (!(outcome instanceof ShoalError)) return resolve(outcome);
        this.end(child);
        reject(this.closed ? stopping() : outcome);
      };
      const onExit = (code: number | null, signal: NodeJS.Signals | null): void => finish(explainExit(code, signal));
      const onError = ({ message }: Error): void =>
        finish(new ShoalError('unavailable', `a process to convert it could not be started: ${message}`));
      const late = `converting it takes longer than the limit of ${LIMITS.conversionMs} ms (conversionMs)`;
      const timer = setTimeout(() => finish(new ShoalError('tooLarge', late)), LIMITS.conversionMs);
      child.on('message', finish).on('exit', onExit).on('error', onError);
      // A failure to send means that the process has ended, and its exit tells why.
      if (child.connected) child.send(file, () => {});
    });
  }
}

/** V8 aborts at the heap's limit, and the watchdog kills at the process's. */
function explainExit(code: number | null, signal: NodeJS.Signals | null): ShoalError {
  if (signal === 'SIGKILL' || signal === 'SIGABRT' || signal === 'SIGTRAP') {
    const limit = `${LIMITS.conversionMemoryBytes} bytes (conversionMemoryBytes)`;
    return new ShoalError('tooLarge', `converting it takes more memory than the limit of ${limit}`);
  }
  if (signal === 'SIGINT' || signal === 'SIGTERM') return stopping();
  return new ShoalError('internal', `the process that was converting it ended with ${signal ?? `status ${code}`}`);
}

function stopping(): ShoalError {
  return new ShoalError('unavailable', 'the server is stopping');
}
