import type { ShoalClient } from '@shoal/client';
import { awaitEmbeddings, readEmbeddingQueue, type EmbeddingQueue } from '../client/embedding-queue.js';
import { counted, note, oneLine, print, printJson } from '../terminal.js';
import { openDumpFiles } from './wiki/dump-files.js';
import { DumpImport } from './wiki/dump-import.js';
import type { FileImport, PageCounts } from './wiki/file-import.js';

export interface ImportOptions {
  lang: string;
  skipRedirects?: boolean;
  namespaces?: string;
  maxPages?: number;
  batchSize?: number;
  skipFts?: boolean;
  skipEmbeddings?: boolean;
  resume?: boolean;
  wait?: boolean;
}

type Outcome = PageCounts & { collection: string; durationMs: number };

const REASONS = new Map<string, (pages: string, count: number) => string>([
  ['redirect', (_, count) => counted(count, 'redirect')],
  ['namespace', (pages) => `${pages} in other namespaces`],
  ['tooLarge', (pages) => `${pages} past a limit`],
  ['schema', (pages) => `${pages} refused by the schema`],
  ['keyTaken', (pages) => `${pages} with no free key`],
]);

/** Resolves with whether all went well. */
export async function importWiki(
  servers: ShoalClient[],
  collection: string,
  paths: string[],
  options: ImportOptions,
  json: boolean,
): Promise<boolean> {
  const { lang, namespaces, skipRedirects, skipFts, skipEmbeddings, maxPages, batchSize } = options;
  const choices = { lang, namespaces, skipRedirects, skipFts, skipEmbeddings };
  const startedAt = performance.now();
  const dump = new DumpImport(servers, await openDumpFiles(paths), { collection, choices, maxPages, batchSize });
  if (options.resume) await dump.resume();
  const failure = await dump.run();
  const { parts } = dump;
  if (failure) {
    const canGoOn = parts.some(({ counts, file }) => counts?.imported && file.size !== undefined);
    if (canGoOn) note('What was imported stays. The same command with --resume goes on from there.');
    throw failure;
  }

  const outcome: Outcome = {
    ...totalOf(parts),
    collection: parts.find((part) => part.collection)?.collection ?? collection,
    durationMs: Math.round(performance.now() - startedAt),
  };
  if (json) printJson(outcome);
  else print(summary(outcome));
  for (const error of outcome.errors ?? []) note(`error: ${error}`);
  await showBacklog(dump.server, outcome, options.wait ?? false, json ? note : print);
  return outcome.errors === undefined && outcome.failed === 0;
}

function totalOf(parts: FileImport[]): PageCounts {
  const total: PageCounts = { imported: 0, unchanged: 0, skipped: 0, failed: 0, skippedBy: {}, failedBy: {} };
  const errors: string[] = [];
  for (const { counts, file } of parts) {
    if (!counts) continue;
    for (const field of ['imported', 'unchanged', 'skipped', 'failed'] as const) total[field] += counts[field];
    for (const field of ['skippedBy', 'failedBy'] as const) {
      for (const [reason, pages] of Object.entries(counts[field])) {
        total[field][reason] = (total[field][reason] ?? 0) + pages;
      }
    }
    errors.push(...(counts.errors ?? []).map((error) => (parts.length > 1 ? `${file.name}: ${error}` : error)));
  }
  const complete = parts.every(({ counts }) => counts?.complete);
  return { ...total, complete, errors: errors.length > 0 ? errors : undefined };
}

function summary(outcome: Outcome): string {
  const { imported, unchanged, skipped, failed, collection, durationMs } = outcome;
  const seconds = (durationMs / 1000).toFixed(1);
  const same = unchanged > 0 ? ` (${unchanged.toLocaleString('en')} unchanged)` : '';
  const lines = [`Imported ${counted(imported, 'page')}${same} into ${oneLine(collection)} in ${seconds} s.`];
  if (skipped > 0) lines.push(`Skipped ${counted(skipped, 'page')}: ${describeReasons(outcome.skippedBy)}.`);
  if (failed > 0) lines.push(`${counted(failed, 'page')} failed: ${describeReasons(outcome.failedBy)}.`);
  return lines.join('\n');
}

/** The commonest first. */
function describeReasons(byReason: Record<string, number>): string {
  const found = Object.entries(byReason).filter(([, count]) => count > 0);
  const described = found
    .sort(([, a], [, b]) => b - a)
    .map(([reason, count]) => {
      const pages = count.toLocaleString('en');
      return REASONS.get(reason)?.(pages, count) ?? `${pages} ${reason}`;
    });
  return described.join(', ');
}

async function showBacklog(server: ShoalClient, outcome: Outcome, wait: boolean, say: typeof print): Promise<void> {
  // The import has succeeded even for a caller who may not read the statistics.
  const queue = wait
    ? await awaitEmbeddings(server, outcome.collection)
    : await readEmbeddingQueue(server, outcome.collection).catch(() => undefined);
  if (wait && queue?.error && queue.pending_documents > 0) throw new Error(describeQueue(queue));
  if (queue && (queue.pending_documents > 0 || wait)) say(describeQueue(queue));
  if (!queue && wait && outcome.imported > 0) {
    note('The server has no embedding provider, so there is nothing to wait for.');
  }
}

function describeQueue({ pending_documents: pending, embedded_documents: embedded, error }: EmbeddingQueue): string {
  if (pending === 0) return `${counted(embedded, 'document')} embedded, none waiting.`;
  const waiting = `${counted(pending, 'document')} waiting to be embedded`;
  return error
    ? `${waiting}, and embedding is stalled: ${oneLine(error)}`
    : `${waiting}. The server does that in the background; --wait follows it.`;
}
