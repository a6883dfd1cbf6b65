import type { ShoalClient } from '@shoal/client';
import { ShoalError } from '@shoal/core';
import { awaitEmbeddings } from '../client/embedding-queue.js';
import { showProgress } from '../client/progress.js';
import { counted } from '../terminal.js';
import { KEY_PREFIX, MadeUp, randomFrom } from './made-up.js';
import type { Plan } from './plan.js';

/** Refuses a collection that holds anything but the tester's documents. Its first key and its last tell. */
async function checkScratch(client: ShoalClient, collection: string): Promise<void> {
  for (const asc of [true, false]) {
    const { documents } = await client.listDocuments({ collection, sort: 'key', asc, limit: 1, includeContent: false });
    const foreign = documents.find(({ key }) => !key.startsWith(KEY_PREFIX));
    if (!foreign) continue;
    const why = `it holds ${JSON.stringify(foreign.key)}, which shoal load did not write`;
    throw new ShoalError('invalid', `${collection} is no scratch collection: ${why}. Give --scratch a new name`);
  }
}

/** Writes the documents numbered from 0, replacing any of an earlier fill. */
async function fillScratch(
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

/** Checks the collection that the plan writes, if there is one, and fills it if asked to. */
export async function prepareScratch(client: ShoalClient, plan: Plan): Promise<void> {
  const { scratch: collection, fill: count, fillTimeoutMs } = plan;
  if (collection === undefined) return;
  await checkScratch(client, collection);
  if (count === undefined) return;
  const signal = AbortSignal.timeout(fillTimeoutMs);
  const madeUp = new MadeUp(randomFrom(`fill ${plan.seed}`), plan.words, plan.dimensions);
  try {
    await fillScratch(client, { collection, count, madeUp, signal });
    // A run beside the embedding of its own fill would measure that, and search half the vectors.
    const queue = await awaitEmbeddings(client, collection, signal);
    if (queue?.pending_documents)
      throw new ShoalError('unavailable', `embedding ${collection} has stalled: ${queue.error}`);
  } catch (error) {
    if (!signal.aborted) throw error;
    throw new ShoalError('unavailable', `${collection} was not filled and embedded in time: raise --fill-timeout`);
  }
}
