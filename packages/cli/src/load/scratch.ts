import { setTimeout as sleep } from 'node:timers/promises';
import type { ShoalClient } from '@shoal/client';
import { ShoalError } from '@shoal/core';
import { readEmbeddingQueue } from '../client/embedding-queue.js';
import { showProgress } from '../client/progress.js';
import { counted } from '../terminal.js';
import { KEY_PREFIX, type MadeUp } from './made-up.js';

const POLL_MS = 500;

/** Refuses a collection that holds anything but the tester's documents. Its first key and its last tell. */
export async function checkScratch(client: ShoalClient, collection: string): Promise<void> {
  for (const asc of [true, false]) {
    const { documents } = await client.listDocuments({ collection, sort: 'key', asc, limit: 1, includeContent: false });
    const foreign = documents.find(({ key }) => !key.startsWith(KEY_PREFIX));
    if (!foreign) continue;
    const why = `it holds ${JSON.stringify(foreign.key)}, which shoal load did not write`;
    throw new ShoalError('invalid', `${collection} is no scratch collection: ${why}. Give --scratch a new name`);
  }
}

/** Writes the documents numbered from 0, replacing any of an earlier fill. */
export async function fillScratch(
  client: ShoalClient,
  { collection, count, madeUp, signal }: { collection: string; count: number; madeUp: MadeUp; signal: AbortSignal },
): Promise<void> {
  const progress = showProgress('Filling', (documents) => counted(documents, 'document'));
  const writer = client.bulkWriter({ collection, signal });
  try {
    for (let number = 0; number < count; number++) {
      signal.throwIfAborted();
      if (number % 500 === 0) progress.update(number, count);
      await writer.add(madeUp.document(number));
    }
    const { failed, errors } = await writer.flush();
    if (failed > 0) throw new ShoalError('invalid', `${counted(failed, 'document')} of the fill failed: ${errors[0]}`);
    progress.update(count, count);
  } finally {
    progress.stop();
  }
}

/** A run beside the embedding of its own fill would measure that, and search half the vectors. */
export async function awaitEmbedding(client: ShoalClient, collection: string, signal: AbortSignal): Promise<void> {
  const progress = showProgress('Embedding', (documents) => counted(documents, 'document'));
  try {
    for (; ; await sleep(POLL_MS, undefined, { signal })) {
      const queue = await readEmbeddingQueue(client, collection);
      if (!queue?.pending_documents) return;
      if (queue.error) throw new ShoalError('unavailable', `embedding ${collection} has stalled: ${queue.error}`);
      progress.update(queue.total_documents - queue.pending_documents, queue.total_documents);
    }
  } finally {
    progress.stop();
  }
}
