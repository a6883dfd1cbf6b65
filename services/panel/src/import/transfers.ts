import { useEffect, useState } from 'preact/hooks';
import { showCount, showNumber } from '../parts/figures.js';
import { reportFailure, shoal } from '../shell/session.js';
import type { Parcel } from './dropped-files.js';

const DUMP = /\.(xml|bz2|gz)$/i;
const FILES_AT_ONCE = 16;

export interface Destination {
  collection: string;
  lang: string;
  skipRedirects: boolean;
  skipEmbeddings: boolean;
}

/** What this tab sends. A dump is a job on the server too, under the same id. */
export interface Transfer {
  id: string;
  label: string;
  collection: string;
  state: 'waiting' | 'running' | 'done' | 'failed' | 'cancelled';
  sentBytes: number;
  totalBytes: number;
  summary: string;
  problems: string[];
  controller: AbortController;
}

/** Outside any page, so that an upload goes on while the user looks at another. */
const transfers: Transfer[] = [];
const watchers = new Set<() => void>();
let queue = Promise.resolve();

function change(transfer: Transfer, fields: Partial<Transfer>): void {
  Object.assign(transfer, fields);
  watchers.forEach((watcher) => watcher());
}

export function isOpen({ state }: { state: string }): boolean {
  return state === 'waiting' || state === 'running';
}

addEventListener('beforeunload', (event) => transfers.some(isOpen) && event.preventDefault());

async function sendDump(transfer: Transfer, file: File, destination: Destination): Promise<void> {
  const { imported, skipped, failed, errors } = await shoal.importWiki(
    { ...destination, file, jobId: transfer.id, filename: file.name, totalBytes: file.size },
    { signal: transfer.controller.signal, onProgress: (sentBytes) => change(transfer, { sentBytes }) },
  );
  const summary = `${showCount(imported, 'page')} imported, ${showNumber(skipped)} skipped, ${showNumber(failed)} failed`;
  change(transfer, { summary, problems: errors ?? [], state: imported === 0 && errors?.length ? 'failed' : 'done' });
}

async function sendFiles(transfer: Transfer, { folder, files }: Parcel, destination: Destination): Promise<void> {
  const { collection, lang, skipEmbeddings } = destination;
  let stored = 0;
  for (let first = 0; first < files.length; first += FILES_AT_ONCE) {
    const group = files.slice(first, first + FILES_AT_ONCE);
    const sizes = group.map(({ data }) => data.size);
    const before = transfer.sentBytes;
    const after = sizes.reduce((sum, size) => sum + size, before);
    const reply = await shoal.uploadFiles(
      { collection, lang, skipEmbeddings, folder, files: group, omitContent: true, maxSize: Math.max(...sizes) },
      {
        signal: transfer.controller.signal,
        onProgress: (sent) => change(transfer, { sentBytes: Math.min(before + sent, after) }),
      },
    );
    const [results, errors] = 'results' in reply ? [reply.results, reply.errors] : [[reply], []];
    const warnings = results.flatMap(({ key, warnings = [] }) => warnings.map((warning) => `${key}: ${warning}`));
    stored += results.length;
    const summary = `${showNumber(stored)} of ${showCount(files.length, 'file')} stored`;
    change(transfer, { sentBytes: after, summary, problems: [...transfer.problems, ...errors, ...warnings] });
  }
  change(transfer, { state: stored > 0 ? 'done' : 'failed' });
}

function enqueue({ folder, files }: Parcel, collection: string, send: (transfer: Transfer) => Promise<void>): void {
  const transfer: Transfer = {
    // randomUUID needs HTTPS.
    id: crypto.getRandomValues(new BigUint64Array(1))[0].toString(16),
    label: folder ?? (files.length === 1 ? files[0].name : showCount(files.length, 'file')),
    collection,
    state: 'waiting',
    sentBytes: 0,
    totalBytes: files.reduce((sum, { data }) => sum + data.size, 0),
    summary: files.length === 0 ? 'The folder has no files' : '',
    problems: [],
    controller: new AbortController(),
  };
  const { signal } = transfer.controller;
  signal.addEventListener('abort', () => change(transfer, { state: 'cancelled' }));
  transfers.unshift(transfer);
  change(transfer, {});
  queue = queue.then(async () => {
    if (signal.aborted) return;
    change(transfer, { state: 'running' });
    await send(transfer).catch((error: unknown) => {
      if (!signal.aborted)
        change(transfer, { state: 'failed', problems: [...transfer.problems, reportFailure(error)] });
    });
  });
}

/** One transfer at a time. A loose file that is XML, packed or not, goes as a dump. */
export function send(parcel: Parcel, destination: Destination): void {
  const dumps = parcel.folder ? [] : parcel.files.filter(({ name }) => DUMP.test(name));
  const rest = { ...parcel, files: parcel.files.filter((file) => !dumps.includes(file)) };
  if (rest.folder || rest.files.length > 0) {
    enqueue(rest, destination.collection, (transfer) => sendFiles(transfer, rest, destination));
  }
  for (const dump of dumps) {
    enqueue({ files: [dump] }, destination.collection, (transfer) => sendDump(transfer, dump.data, destination));
  }
}

/** The newest first. */
export function useTransfers(): readonly Transfer[] {
  const [, setChanges] = useState(0);
  useEffect(() => {
    const watcher = (): void => setChanges((count) => count + 1);
    watchers.add(watcher);
    watcher();
    return () => watchers.delete(watcher);
  }, []);
  return transfers;
}
