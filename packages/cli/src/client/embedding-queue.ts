import { setTimeout as sleep } from 'node:timers/promises';
import type { Replies, ShoalClient } from '@shoal/client';
import { counted } from '../terminal.js';
import { showProgress } from './progress.js';

export type EmbeddingQueue = Replies['vectorStats']['collections'][string];

const POLL_MS = 500;

/** Undefined where the server embeds nothing, or has no such collection. */
export async function readEmbeddingQueue(server: ShoalClient, collection: string): Promise<EmbeddingQueue | undefined> {
  const stats = await server.vectorStats();
  if (!stats.enabled) return undefined;
  const queues = Object.entries(stats.collections);
  const named = (same: (name: string) => boolean): EmbeddingQueue | undefined =>
    queues.find(([name]) => same(name))?.[1];
  return named((name) => name === collection) ?? named((name) => name.toLowerCase() === collection.toLowerCase());
}

/** Shows progress until nothing is pending or embedding stalls, and returns that last state. */
export async function awaitEmbeddings(
  server: ShoalClient,
  collection: string,
  signal?: AbortSignal,
): Promise<EmbeddingQueue | undefined> {
  const progress = showProgress('Embedding', (documents) => counted(documents, 'document'));
  try {
    for (let most = 0; ; await sleep(POLL_MS, undefined, { signal })) {
      const queue = await readEmbeddingQueue(server, collection);
      if (!queue) return undefined;
      most = Math.max(most, queue.pending_documents);
      if (most > 0) progress.update(most - queue.pending_documents, most);
      if (queue.pending_documents === 0 || queue.error) return queue;
    }
  } finally {
    progress.stop();
  }
}
