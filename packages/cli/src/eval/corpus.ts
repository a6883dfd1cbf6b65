import type { Requests, ShoalClient } from '@shoal/client';
import { awaitEmbeddings } from '../client/embedding-queue.js';
import { showProgress } from '../client/progress.js';
import { counted } from '../terminal.js';
import { readCorpus } from './judged-files.js';

const BATCH_DOCUMENTS = 500;
const BATCH_CHARACTERS = 4_000_000;

/** Adds a BEIR corpus to a collection, and waits until it is embedded. A document that is refused ends it. */
export async function loadCorpus(server: ShoalClient, collection: string, path: string, lang: string): Promise<void> {
  const progress = showProgress('Loading', (documents) => counted(documents, 'document'));
  const documents: NonNullable<Requests['addBatch']['documents']>[number][] = [];
  let [loaded, characters] = [0, 0];
  const send = async (): Promise<void> => {
    const { errors } = await server.addBatch({ collection, documents });
    if (errors.length > 0) throw new Error(`${path} was not loaded in full: ${errors[0]}`);
    progress.update((loaded += documents.length), undefined);
    documents.length = characters = 0;
  };
  try {
    for await (const { key, title, content } of readCorpus(path)) {
      documents.push({ key, lang, contentMd: content, meta: title ? { title: [title] } : {} });
      if ((characters += content.length) > BATCH_CHARACTERS || documents.length === BATCH_DOCUMENTS) await send();
    }
    if (documents.length > 0) await send();
  } finally {
    progress.stop();
  }
  const queue = await awaitEmbeddings(server, collection);
  if (queue?.error) throw new Error(`embedding has stalled: ${queue.error}`);
}
