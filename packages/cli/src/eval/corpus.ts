import type { ShoalClient } from '@shoal/client';
import { awaitEmbeddings } from '../client/embedding-queue.js';
import { showProgress } from '../client/progress.js';
import { counted } from '../terminal.js';
import { readCorpus } from './judged-files.js';

/** Adds a BEIR corpus to a collection, and waits until it is embedded. It fails if any document is refused. */
export async function loadCorpus(server: ShoalClient, collection: string, path: string, lang: string): Promise<void> {
  const progress = showProgress('Loading', (documents) => counted(documents, 'document'));
  const writer = server.bulkWriter({ collection });
  let read = 0;
  try {
    for await (const { key, title, content } of readCorpus(path)) {
      await writer.add({ key, lang, contentMd: content, meta: title ? { title: [title] } : {} });
      progress.update(++read, undefined);
    }
    const { errors } = await writer.flush();
    if (errors.length > 0) throw new Error(`${path} was not loaded in full: ${errors[0]}`);
  } finally {
    progress.stop();
  }
  const queue = await awaitEmbeddings(server, collection);
  if (queue?.error) throw new Error(`embedding has stalled: ${queue.error}`);
}
