import type { ChildProcess } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Logger, messageOf, ShoalError } from '@shoal/core';

/** What one run of a program tells its supervisor. */
export interface RunEvents {
  ready(): void;
  /** It is about to exit, for a reason that the user can read. */
  failed(reason: string): void;
  /** It was sent a signal to stop, and leaves the moment to the supervisor. */
  signalled(): void;
}

export interface Program {
  name: string;
  /** How long it may take to drain before it is killed. */
  drainMs: number;
  spawn(events: RunEvents): ChildProcess;
  askToStop(child: ChildProcess): void;
}

const FIRST_PAUSE_MS = 100;
const LONGEST_PAUSE_MS = 5000;
/** A run that served for this long starts the back-off afresh. */
const STEADY_MS = 5000;
/** A program that dies this often without a word, and has never been ready, is given up on. */
const START_ATTEMPTS = 3;
/** A signal to the whole process group reaches the supervisor within this time of reaching a child. */
const GROUP_SIGNAL_MS = 250;

interface Run {
  ended: Promise<{ how: string; reason: string | undefined; servedMs: number }>;
  stop(): void;
}

/** Keeps one program running. */
export class Supervised {
  private readonly stopping = new AbortController();
  private run: Run | undefined;

  constructor(
    private readonly program: Program,
    private readonly logger: Logger,
    /** Once this is aborted, nothing is restarted, and each program waits for its turn to be stopped. */
    private readonly shutdown: AbortSignal,
  ) {}

  /** Resolves when the program is first ready, and rejects if it cannot get that far. After that it is restarted. */
  start(): Promise<void> {
    return new Promise((resolve, reject) => void this.keepRunning(resolve).catch(reject));
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    this.run?.stop();
    await this.run?.ended;
  }

  private get wanted(): boolean {
    return !this.shutdown.aborted && !this.stopping.signal.aborted;
  }

  private async keepRunning(onReady: () => void): Promise<void> {
    const { name } = this.program;
    let everReady = false;
    for (let failures = 0; this.wanted; failures++) {
      const run = this.tryLaunch(() => {
        if (everReady) this.logger.info(`${name} is running again`);
        everReady = true;
        onReady();
      });
      this.run = run;
      const { how, reason, servedMs } = await run.ended;
      if (!this.wanted) {
        if (everReady && reason) this.logger.warn(`${name} did not stop cleanly: ${reason}`);
        return;
      }
      if (!everReady && (reason !== undefined || failures + 1 >= START_ATTEMPTS)) {
        throw new ShoalError('unavailable', `${name} did not start: ${reason ?? `it ended with ${how}`}`);
      }
      if (servedMs >= STEADY_MS) failures = 0;
      const pause = Math.min(LONGEST_PAUSE_MS, FIRST_PAUSE_MS * 2 ** failures);
      this.logger.warn(`${name} ended with ${how}${reason ? ` (${reason})` : ''}; restarting it in ${pause} ms`);
      await sleep(pause, undefined, { signal: this.stopping.signal }).catch(() => undefined);
    }
  }

  private tryLaunch(onReady: () => void): Run {
    try {
      return this.launch(onReady);
    } catch (error) {
      const ended = Promise.resolve({ how: 'an error', reason: messageOf(error), servedMs: 0 });
      return { ended, stop: () => undefined };
    }
  }

  private launch(onReady: () => void): Run {
    let readyAt: number | undefined;
    let reason: string | undefined;
    let deadline: NodeJS.Timeout | undefined;
    let over = false;
    const stop = (): void => {
      if (over || deadline) return;
      this.program.askToStop(child);
      deadline = setTimeout(() => {
        this.logger.warn(`${this.program.name} did not drain in ${this.program.drainMs} ms, and is killed`);
        child.kill('SIGKILL');
      }, this.program.drainMs);
    };
    const child = this.program.spawn({
      ready: () => {
        readyAt = performance.now();
        onReady();
      },
      failed: (why) => (reason ??= why),
      signalled: () => setTimeout(() => this.wanted && stop(), GROUP_SIGNAL_MS),
    });
    child.on('error', (error) => (reason ??= error.message));
    const ended: Run['ended'] = new Promise((resolve) => {
      // Unlike `exit`, `close` comes after the child's last words, and also when it could not be spawned.
      child.on('close', (code, signal) => {
        over = true;
        clearTimeout(deadline);
        const servedMs = readyAt === undefined ? 0 : performance.now() - readyAt;
        resolve({ how: signal ?? `exit code ${code}`, reason, servedMs });
      });
    });
    return { ended, stop };
  }
}
