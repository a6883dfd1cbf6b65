import { type FileHandle, open } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { messageOf, ShoalError } from '@shoal/core';
import { awaitEmbeddings, type EmbeddingQueue, readEmbeddingQueue } from '../client/embedding-queue.js';
import { showProgress } from '../client/progress.js';
import type { Server } from '../client/server.js';
import { counted, describeBytes, note, oneLine, print, printJson } from '../terminal.js';

export interface ImportOptions {
  lang: string;
  skipRedirects?: boolean;
  namespaces?: string;
  maxPages?: number;
  batchSize?: number;
  skipFts?: boolean;
  skipEmbeddings?: boolean;
  wait?: boolean;
}

interface ImportReply {
  imported: number;
  unchanged: number;
  skipped: number;
  failed: number;
  skippedBy: { namespace: number; redirect: number; blank: number };
  errors?: string[];
  collection: string;
  durationMs: number;
}

/** Resolves with whether all went well. */
export async function importWiki(
  server: Server,
  collection: string,
  file: string,
  { wait, ...options }: ImportOptions,
  json: boolean,
): Promise<boolean> {
  const query = new URLSearchParams({ collection });
  for (const [name, value] of Object.entries(options)) query.set(name, String(value));
  const reply = await upload(server, `v1/import-wiki?${query.toString()}`, file);
  if (json) printJson(reply);
  else print(summary(reply));
  for (const error of reply.errors ?? []) note(`error: ${error}`);

  const queue = await (wait ? awaitEmbeddings : readEmbeddingQueue)(server, reply.collection);
  if (wait && queue?.error && queue.pending_documents > 0) throw new Error(describeQueue(queue));
  if (queue && (queue.pending_documents > 0 || wait)) (json ? note : print)(describeQueue(queue));
  if (!queue && wait && reply.imported > 0)
    note('The server has no embedding provider, so there is nothing to wait for.');
  return !reply.errors?.length && reply.failed === 0;
}

async function openDump(file: string): Promise<{ handle: FileHandle; size: number | undefined }> {
  const handle = await open(file).catch((error: unknown) => {
    const reason = (error as NodeJS.ErrnoException).code === 'ENOENT' ? 'there is no such file' : messageOf(error);
    throw new ShoalError('invalid', `${file} cannot be read: ${reason}`);
  });
  const stats = await handle.stat();
  if (!stats.isDirectory()) return { handle, size: stats.isFile() ? stats.size : undefined };
  await handle.close();
  throw new ShoalError('invalid', `${file} is a folder, not a .xml or .xml.bz2 dump`);
}

async function upload(server: Server, path: string, file: string): Promise<ImportReply> {
  const { handle, size } = await openDump(file);
  const progress = showProgress('Importing', describeBytes);
  let answered = false;
  async function* blocks(): AsyncGenerator<Buffer> {
    let sent = 0;
    for await (const block of handle.createReadStream({ highWaterMark: 256 * 1024 }) as AsyncIterable<Buffer>) {
      if (!answered) progress.update((sent += block.length), size);
      yield block;
    }
  }
  try {
    return await server.upload(path, {
      stream: Readable.from(blocks(), { objectMode: false }),
      type: 'application/octet-stream',
    });
  } finally {
    answered = true;
    progress.stop();
  }
}

function summary({ imported, unchanged, skipped, failed, skippedBy, collection, durationMs }: ImportReply): string {
  const seconds = (durationMs / 1000).toFixed(1);
  const same = unchanged > 0 ? ` (${unchanged.toLocaleString('en')} unchanged)` : '';
  const lines = [`Imported ${counted(imported, 'page')}${same} into ${oneLine(collection)} in ${seconds} s.`];
  const reasons = [
    skippedBy.redirect > 0 && counted(skippedBy.redirect, 'redirect'),
    skippedBy.namespace > 0 && `${skippedBy.namespace.toLocaleString('en')} in other namespaces`,
    skippedBy.blank > 0 && `${skippedBy.blank.toLocaleString('en')} blank`,
  ];
  if (skipped > 0) lines.push(`Skipped ${counted(skipped, 'page')}: ${reasons.filter(Boolean).join(', ')}.`);
  if (failed > 0) lines.push(`${counted(failed, 'page')} failed.`);
  return lines.join('\n');
}

function describeQueue({ pending_documents: pending, embedded_documents: embedded, error }: EmbeddingQueue): string {
  if (pending === 0) return `${counted(embedded, 'document')} embedded, none waiting.`;
  const waiting = `${counted(pending, 'document')} waiting to be embedded`;
  return error
    ? `${waiting}, and embedding is stalled: ${oneLine(error)}`
    : `${waiting}. The server does that in the background; --wait follows it.`;
}
