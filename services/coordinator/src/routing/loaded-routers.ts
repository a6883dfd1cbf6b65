import { ShoalError, messageOf, type Logger, type NativeParts } from '@shoal/core';
import { Thread } from '@shoal/core/thread';
import type { Shortlist } from '@shoal/ranking';
import { createFaissLock, limitFaissThreads } from '@shoal/vector';
import type { RouterDefinition, RouterVectors, RouterVersion } from './router.js';
import type { ScoringCalls, ScoringSetting } from './scoring-thread.js';

/** Past either, the routers that were used longest ago are unloaded. A graph takes as much again as its vectors. */
const MOST_ROUTERS = 256;
const MOST_VECTOR_BYTES = 2 ** 30;
const MOST_WAITING = 4096;

/** A version that the scoring thread holds. */
export interface LoadedRouter {
  /** By route. */
  ids: string[];
  thresholds: (number | undefined)[];
  /** Resolves once any graph is built. */
  index: Promise<'exact' | 'hnsw'>;
  /** Takes texts × dimensions. Rejects with 'stale' if it has been unloaded. */
  shortlists(texts: string[], vectors: Float32Array): Promise<Shortlist[]>;
}

type Source = () => Promise<[RouterDefinition, RouterVectors]>;

interface Slot {
  handle: number;
  bytes: number;
  router: Promise<LoadedRouter>;
}

/** This coordinator's copies of routers. They are a cache, on a thread that starts at the first use. */
export class LoadedRouters {
  private readonly thread: Thread<ScoringCalls>;
  private readonly logger: Logger;
  /** By version, the one used longest ago first. */
  private readonly slots: Map<string, Slot> = new Map();
  private lastHandle: number = 0;

  constructor({ faiss }: NativeParts, logger: Logger) {
    limitFaissThreads();
    const setting: ScoringSetting = { addon: 'path' in faiss ? faiss.path : undefined, lock: createFaissLock() };
    this.logger = logger;
    this.thread = new Thread(new URL('./scoring-thread.js', import.meta.url), setting, (error) => {
      logger.error(`the routing thread failed: ${messageOf(error)}`);
      this.keepOnly(new Set());
    });
  }

  /** `source` is asked only if the version is not loaded. */
  get(version: RouterVersion, source: Source): Promise<LoadedRouter> {
    const slot = this.slots.get(version.id) ?? this.startLoading(version, source);
    this.slots.delete(version.id);
    this.slots.set(version.id, slot);
    return slot.router;
  }

  keepOnly(versions: Set<string>): void {
    for (const id of this.slots.keys()) if (!versions.has(id)) this.unload(id);
  }

  unload(id: string): void {
    const slot = this.slots.get(id);
    if (!slot) return;
    this.slots.delete(id);
    slot.router.then(() => this.thread.call('unload', slot.handle)).catch(() => undefined);
  }

  async close(): Promise<void> {
    const loading = Array.from(this.slots.values(), ({ router }) => router);
    // Unloading ends the building of a graph, which the thread would otherwise wait for.
    this.keepOnly(new Set());
    await Promise.allSettled(loading);
    await this.thread.close();
  }

  private startLoading({ id, examples, routes, model }: RouterVersion, source: Source): Slot {
    const bytes = (examples + 2 * routes) * model.dimensions * Float32Array.BYTES_PER_ELEMENT;
    let held = [...this.slots.values()].reduce((sum, slot) => sum + slot.bytes, bytes);
    for (const [oldest, slot] of this.slots) {
      if (held <= MOST_VECTOR_BYTES && this.slots.size < MOST_ROUTERS) break;
      held -= slot.bytes;
      this.unload(oldest);
    }
    const handle = ++this.lastHandle;
    const router = this.load(handle, source);
    router.catch(() => this.slots.get(id)?.handle === handle && this.slots.delete(id));
    return { handle, bytes, router };
  }

  private async load(handle: number, source: Source): Promise<LoadedRouter> {
    const { thread, logger } = this;
    const [definition, vectors] = await source();
    await thread.call('load', handle, definition, vectors);
    const graph = thread.call('buildGraph', handle).catch((error: unknown) => {
      logger.warn(`a router's examples are scanned exactly, since its graph failed: ${messageOf(error)}`);
      return undefined;
    });
    return {
      ids: definition.routes.map(({ id }) => id),
      thresholds: definition.routes.map(({ threshold }) => threshold),
      index: graph.then((index) => index ?? 'exact'),
      shortlists: this.scoring(handle),
    };
  }

  // Made apart from `load`, so that the closure does not keep the definition and the vectors alive.
  private scoring(handle: number): LoadedRouter['shortlists'] {
    return async (texts, vectors) => {
      if (this.thread.backlog >= MOST_WAITING)
        throw new ShoalError('overloaded', 'too many texts are waiting to be routed');
      const shortlists = await this.thread.call('shortlists', handle, texts, vectors);
      if (!shortlists) throw new ShoalError('stale', 'the router was unloaded');
      return shortlists;
    };
  }
}
