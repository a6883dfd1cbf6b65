import { setTimeout as sleep } from 'node:timers/promises';
import { ERROR_STATUS, LIMITS, ShoalError, pastLimit } from '@shoal/core';
import type { Cluster } from '../cluster/cluster.js';
import type { ReadPath } from '../cluster/read-path.js';
import type { FeedCursor } from './feed-cursor.js';
import { readHead, readPage, type FeedPage, type PageRequest } from './feed-page.js';

/** How often a collection is asked for news while some stream waits for any. */
const POLL_MS = 100;
const RETRY_MS = 1000;
/** Proxies close a connection that is silent for 30 or 60 seconds. */
const HEARTBEAT_MS = 15_000;

/** A page, which is empty when there has been nothing for a while, or the reason why none can be read for now. */
export type Following = { page: FeedPage } | { stalled: string };

export interface Follower {
  /** Iterate it to its end, or call `stop`. */
  pages: AsyncIterable<Following>;
  stopped: AbortSignal;
  stop: () => void;
}

/** Follows collections' changes without end. */
export class ChangeFeed {
  private readonly cluster: Cluster;
  private readonly reads: ReadPath;
  private readonly followers: Set<AbortController> = new Set();
  /** By collection: the next look at its head, which all its waiting streams share. */
  private readonly polls: Map<string, Promise<string | undefined>> = new Map();
  private stopping: boolean = false;

  constructor(cluster: Cluster, reads: ReadPath) {
    this.cluster = cluster;
    this.reads = reads;
  }

  head(collection: string): Promise<FeedCursor> {
    return readHead(this.reads, collection);
  }

  /** Reads the first page before it resolves, so that a cursor that is too old is refused and not streamed. */
  async follow(request: PageRequest): Promise<Follower> {
    if (this.stopping) throw new ShoalError('unavailable', 'the server is stopping');
    if (this.followers.size >= LIMITS.eventStreams) {
      throw new ShoalError('overloaded', pastLimit('the number of streams', this.followers.size + 1, 'eventStreams'));
    }
    const follower = new AbortController();
    this.followers.add(follower);
    const stop = (): void => {
      this.followers.delete(follower);
      follower.abort();
    };
    try {
      const first = await readPage(this.cluster, this.reads, request);
      return { pages: this.pagesFrom(first, request, follower.signal, stop), stopped: follower.signal, stop };
    } catch (error) {
      stop();
      throw error;
    }
  }

  /** Ends every stream, and resolves when no read of its own is under way. */
  stop(): Promise<void> {
    this.stopping = true;
    for (const follower of this.followers) follower.abort();
    return Promise.all(this.polls.values()).then(() => undefined);
  }

  private async *pagesFrom(
    first: FeedPage,
    request: PageRequest,
    signal: AbortSignal,
    stop: () => void,
  ): AsyncGenerator<Following> {
    try {
      yield { page: first };
      for (let { end: since, hasMore } = first; ;) {
        if (!hasMore) await this.news(request.collection, since.toString(), signal);
        if (signal.aborted) return;
        const next = await readPage(this.cluster, this.reads, { ...request, since }).then(
          (page) => ({ page }),
          stalledBy,
        );
        yield next;
        if ('page' in next) ({ end: since, hasMore } = next.page);
        else await sleep(RETRY_MS, undefined, { signal }).catch(() => {});
      }
    } finally {
      stop();
    }
  }

  /** Resolves when there may be a change after the cursor, or when a heartbeat is due. */
  private async news(collection: string, cursor: string, signal: AbortSignal): Promise<void> {
    const until = performance.now() + HEARTBEAT_MS;
    while (!signal.aborted && performance.now() < until && (await this.poll(collection)) === cursor);
  }

  /** Undefined when the head cannot be read. */
  private poll(collection: string): Promise<string | undefined> {
    const poll =
      this.polls.get(collection) ??
      sleep(POLL_MS)
        .then(() => (this.stopping ? undefined : this.head(collection).then(String)))
        .catch(() => undefined)
        .finally(() => this.polls.delete(collection));
    this.polls.set(collection, poll);
    return poll;
  }
}

/** A browser gives a stream up for good if it meets a 503 when it reconnects, so a stream outwaits those. */
function stalledBy(error: unknown): Following {
  if (error instanceof ShoalError && ERROR_STATUS[error.code] === 503) return { stalled: error.message };
  throw error;
}
