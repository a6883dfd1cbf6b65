import { answerCalls } from '@shoal/core/thread';
import type { Shortlist } from '@shoal/ranking';
import { loadFaiss, type Faiss } from '@shoal/vector';
import { workerData } from 'piscina';
import { IndexedRouter } from './indexed-router.js';
import type { RouterDefinition, RouterVectors } from './router.js';

export interface ScoringSetting {
  /** Undefined where faiss could not be had. */
  addon: string | undefined;
  lock: SharedArrayBuffer;
}

const { addon, lock } = workerData as ScoringSetting;
const routers = new Map<number, IndexedRouter>();
let faiss: Faiss | undefined;

/** The caller numbers what it loads. A number that is not loaded gives undefined. */
const calls = {
  async load(handle: number, definition: RouterDefinition, vectors: RouterVectors): Promise<void> {
    routers.set(handle, await IndexedRouter.open(definition, vectors));
  },

  buildGraph(handle: number): Promise<'exact' | 'hnsw'> | undefined {
    return routers
      .get(handle)
      ?.buildGraph(() => (addon === undefined ? undefined : (faiss ??= loadFaiss(addon, lock))));
  },

  /** `vectors` is texts × dimensions. */
  shortlists(handle: number, texts: string[], vectors: Float32Array): Shortlist[] | undefined {
    const router = routers.get(handle);
    const dimensions = vectors.length / texts.length;
    return (
      router &&
      texts.map((text, at) => router.shortlist(text, vectors.subarray(at * dimensions, (at + 1) * dimensions)))
    );
  },

  unload(handle: number): void {
    routers.get(handle)?.close();
    routers.delete(handle);
  },
};

export type ScoringCalls = typeof calls;

export default answerCalls(calls);
