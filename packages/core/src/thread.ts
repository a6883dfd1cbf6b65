import { getPriority, setPriority } from 'node:os';
import { Piscina } from 'piscina';
import { ShoalError, settle, unwrap, type Settled } from './errors.js';
import { YOUNG_GENERATION_MB } from './young-generation.js';

// This is `@shoal/core/thread`, apart from the index, so that only what starts a thread loads Piscina.

export type Calls = Record<string, (...args: never[]) => unknown>;

export interface Task {
  name: string;
  args: unknown[];
}

/** Calls go straight to the thread's own queue, so that it never waits for the main thread between two. */
const SENT_AT_ONCE = 1024;

/** Searches go first, then writes, then what no caller waits for. A step leaves a third of the share of a busy core. */
const NICENESS = { writing: 5, background: 10 };
const NICEST = 19;

/**
 * Lowers the priority of the calling thread, and of the threads that it starts from now on. Only Linux keeps a priority
 * for each thread. Elsewhere the call would slow the whole process, so nothing is done.
 */
export function yieldThisThread(work: keyof typeof NICENESS): void {
  if (process.platform !== 'linux') return;
  try {
    setPriority(Math.min(NICEST, getPriority() + NICENESS[work]));
  } catch {
    // A sandbox forbids it, and the thread works all the same.
  }
}

/** The default export of a thread's module. */
export function answerCalls(calls: Calls): (task: Task) => Promise<Settled<unknown>> {
  return ({ name, args }) => settle(() => calls[name](...(args as never[])));
}

/**
 * A Piscina pool of one thread, started at its first call. A shard's open files, caches and faiss indexes belong to
 * one thread, so its work must always go there. Calls start in the order that they are made.
 */
export class Thread<Api extends Calls> {
  private readonly module: URL;
  private readonly data: unknown;
  private readonly onCrash: (error: unknown) => void;
  private readonly running: Set<Promise<unknown>> = new Set();
  private pool: Piscina<Task, Settled<unknown>> | undefined;
  private hasAnswered: boolean = false;
  private closed: boolean = false;

  /** After `onCrash` the thread's state is lost. */
  constructor(module: URL, data: unknown, onCrash: (error: unknown) => void) {
    this.module = module;
    this.data = data;
    this.onCrash = onCrash;
  }

  /** Calls that have not been answered. */
  get backlog(): number {
    return this.running.size;
  }

  get started(): boolean {
    return this.pool !== undefined;
  }

  async call<Name extends keyof Api & string>(
    name: Name,
    ...args: Parameters<Api[Name]>
  ): Promise<Awaited<ReturnType<Api[Name]>>> {
    if (this.closed) throw new ShoalError('unavailable', 'the server is stopping');
    const pool = (this.pool ??= this.start());
    const task = pool.run({ name, args });
    this.running.add(task);
    let settled: Settled<unknown>;
    try {
      settled = await task;
      this.hasAnswered = true;
    } catch (error) {
      // Piscina does not replace a thread that failed to start, and would hold every later call for ever.
      if (!this.hasAnswered && this.pool === pool) {
        this.pool = undefined;
        pool.destroy().catch(() => undefined);
      }
      this.onCrash(error);
      throw error;
    } finally {
      this.running.delete(task);
    }
    return unwrap(settled) as Awaited<ReturnType<Api[Name]>>;
  }

  /** Waits for its calls: ending a thread inside LMDB or onnxruntime hangs or aborts the process. */
  async close(): Promise<void> {
    this.closed = true;
    await Promise.allSettled(this.running);
    await this.pool?.destroy();
  }

  private start(): Piscina<Task, Settled<unknown>> {
    return new Piscina<Task, Settled<unknown>>({
      filename: this.module.href,
      workerData: this.data,
      minThreads: 1,
      maxThreads: 1,
      concurrentTasksPerWorker: SENT_AT_ONCE,
      // Waiting on atomics would stop the timers that end snapshots.
      atomics: 'disabled',
      recordTiming: false,
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
      execArgv: [],
      env: { ...process.env, NODE_OPTIONS: '' },
    }).on('error', this.onCrash);
  }
}
