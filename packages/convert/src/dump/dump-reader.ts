import { messageOf, ShoalError, YOUNG_GENERATION_MB } from '@shoal/core';
import { Piscina } from 'piscina';
import type { DecodedBlock } from '../bzip2/block-decoder.js';
import { bunzip, type BlockStart } from '../bzip2/bunzip.js';
import { inOrder } from '../in-order.js';
import type { DumpOptions, DumpPage, PageGroup } from './dump-page.js';
import { Trail } from './dump-position.js';
import { toUtf8 } from './encoding.js';
import { gunzip } from './gunzip.js';
import { splitPages } from './page-splitter.js';
import { byFirstBytes } from './peek.js';

/** The most that the event loop scans in one step, and about the most XML in one group of pages. */
const SLICE_BYTES = 512 * 1024;
/** One task running and one waiting, so that a thread stays busy while the event loop is. */
const TASKS_PER_THREAD = 2;
const IDLE_MS = 5000;

type Chunks = AsyncGenerator<Uint8Array, void>;

/**
 * Reads MediaWiki XML dumps: plain, bzip2 or gzip. The event loop only finds where blocks and pages end; threads, which
 * start on first use and end when idle, decompress and convert them. Several reads may run at once.
 */
export class DumpReader {
  private readonly threads: number;
  private pool: Piscina | undefined;
  private closed: boolean = false;

  constructor(options: { threads: number }) {
    if (!Number.isInteger(options.threads) || options.threads < 1) {
      throw new ShoalError('invalid', `a dump reader needs at least 1 thread, not ${options.threads}`);
    }
    this.threads = options.threads;
  }

  /**
   * Every page, in dump order, in groups. Input is pulled only a few groups ahead of the consumer,
   * and stopping early stops the work and ends the input's iterator. An input that is empty, cut, damaged or no dump
   * gives every whole page before the fault, and then an `invalid` error. An error of the input itself passes through.
   */
  async *read(input: AsyncIterable<Uint8Array>, options: DumpOptions): AsyncGenerator<PageGroup> {
    const stop = new AbortController();
    const ahead = this.threads * TASKS_PER_THREAD;
    const filter = { namespaces: options.namespaces, skipRedirects: options.skipRedirects };
    const trail = new Trail(options.from);
    const xml = this.xmlOf(slices(counted(input, options), stop.signal), trail, options.from, stop.signal);
    try {
      yield* inOrder(splitPages(xml, options.from), ahead, async (batch) => {
        const next = trail.positionAfter(batch);
        return { next, pages: await this.run<DumpPage[]>('convertBatch', { batch, filter }, [batch.bytes.buffer]) };
      });
    } finally {
      stop.abort();
    }
  }

  /** Ends the threads. A read in progress fails as `unavailable`. */
  async close(): Promise<void> {
    this.closed = true;
    const { pool } = this;
    this.pool = undefined;
    await pool?.destroy();
  }

  /** As UTF-8. Only the start of a file says how it is packed and encoded; further on, the position does. */
  private xmlOf(input: Chunks, trail: Trail, from: DumpOptions['from'], stop: AbortSignal): Chunks {
    if (from?.block) return slices(this.bunzip(input, trail, { offset: from.offset, ...from.block }), stop);
    if (from?.offset) return input;
    const xml = byFirstBytes(input, 3, (head, whole) => {
      if (head.toString('latin1', 0, 3) === 'BZh') return this.bunzip(whole, trail, undefined);
      if (head[0] !== 0x1f || head[1] !== 0x8b) return whole;
      trail.lose();
      return gunzip(whole);
    });
    return toUtf8(slices(xml, stop), () => trail.lose());
  }

  private bunzip(input: AsyncIterable<Uint8Array>, trail: Trail, from: BlockStart | undefined): Chunks {
    return bunzip(input, this.threads * TASKS_PER_THREAD, (range) => this.run<DecodedBlock>('decodeBlock', range, []), {
      from,
      onBlock: (start, size) => trail.addBlock(start, size),
    });
  }

  private async run<Result>(name: string, task: unknown, transferList: ArrayBuffer[]): Promise<Result> {
    if (this.closed) throw shuttingDown();
    this.pool ??= startPool(this.threads);
    try {
      return (await this.pool.run(task, { name, transferList })) as Result;
    } catch (error) {
      if (this.closed) throw shuttingDown();
      throw new ShoalError('internal', `a thread failed while reading the dump: ${messageOf(error)}`, { cause: error });
    }
  }
}

function startPool(threads: number): Piscina {
  const env = { ...process.env } as Record<string, string>;
  delete env.NODE_OPTIONS;
  const pool = new Piscina({
    filename: new URL('./thread.js', import.meta.url).href,
    minThreads: 0,
    maxThreads: threads,
    concurrentTasksPerWorker: TASKS_PER_THREAD,
    idleTimeout: IDLE_MS,
    // V8 lets a heap with a lower limit gather less garbage. The largest page needs a few hundred megabytes.
    resourceLimits: { maxOldGenerationSizeMb: 1024, maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
    execArgv: [],
    env,
  });
  // Emitted only for a thread that dies with no task. No read has lost anything, and Piscina starts another.
  pool.on('error', () => {});
  return pool;
}

function shuttingDown(): ShoalError {
  return new ShoalError('unavailable', 'the dump was not read to its end, because the server is shutting down');
}

async function* counted(input: AsyncIterable<Uint8Array>, { from, onBytes }: DumpOptions): Chunks {
  let total = from?.offset ?? 0;
  for await (const chunk of input) {
    total += chunk.length;
    onBytes?.(total);
    yield chunk;
  }
}

/** Also ends a stage that is still pulling after the consumer has left, in search of the end of a huge page. */
async function* slices(input: AsyncIterable<Uint8Array>, stop: AbortSignal): Chunks {
  for await (const chunk of input) {
    for (let at = 0; at < chunk.length; at += SLICE_BYTES) {
      stop.throwIfAborted();
      yield chunk.subarray(at, at + SLICE_BYTES);
    }
  }
}
