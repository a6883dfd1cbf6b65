import { realpath, stat } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import type { ShoalClient } from '@shoal/client';
import { loadTextReaders, splitExtension } from '@shoal/convert';
import { ShoalError, messageOf } from '@shoal/core';
import { showProgress } from '../client/progress.js';
import { importFolder } from '../import/folder-import.js';
import { walkFolder, type Folder } from '../import/folder-walk.js';
import { ImportRun, type ImportOptions } from '../import/import-run.js';
import { importRows, type RowFile } from '../import/row-import.js';
import { counted, describeBytes, note, oneLine, print, printJson, warn } from '../terminal.js';

interface Sources {
  folders: Folder[];
  /** Documents that were named one by one, by the folder that each is in. */
  singles: Map<string, Folder>;
  rowFiles: RowFile[];
}

const ROW_FORMATS = new Map(
  Object.entries({ ndjson: 'ndjson', jsonl: 'ndjson', json: 'ndjson', csv: 'csv', tsv: 'csv' } as const),
);
const MESSAGES_SHOWN = 20;

/** Resolves with whether all went well. */
export async function importPaths(
  server: ShoalClient,
  collection: string,
  paths: string[],
  options: ImportOptions,
  json: boolean,
): Promise<boolean> {
  if (options.encoding) (await loadTextReaders()).knownEncoding(options.encoding);
  const startedAt = performance.now();
  const progress = showProgress('Importing', describeBytes);
  const run = new ImportRun(server, collection, options, progress);
  const sources = await findSources(run, paths);
  checkFlags(options, sources);
  try {
    for (const folder of sources.folders) await importFolder(run, folder, options.delete ?? false);
    for (const folder of sources.singles.values()) await importFolder(run, folder, false);
    for (const file of sources.rowFiles) await importRows(run, file);
  } catch (error) {
    const stored = run.counts.added + run.counts.updated;
    if (stored === 0) throw error;
    const state = `The import stopped after ${counted(stored, 'document')}; running it again adds the rest`;
    throw new Error(`${messageOf(error)}. ${state}`, { cause: error });
  } finally {
    progress.stop();
  }
  report(run, Math.round(performance.now() - startedAt), json);
  return run.counts.failed === 0;
}

/** Looks at every path before anything is stored, so that a mistyped one costs nothing. */
async function findSources(run: ImportRun, paths: string[]): Promise<Sources> {
  const sources: Sources = { folders: [], singles: new Map(), rowFiles: [] };
  let bytes = 0;
  for (const path of new Set(paths)) {
    const stats = path === '-' ? undefined : await stat(path).catch((error: unknown) => unreadable(path, error));
    const format = run.options.format ?? ROW_FORMATS.get(splitExtension(basename(path))[1]);
    if (stats?.isDirectory()) {
      const folder = await walkFolder(run, path);
      sources.folders.push(folder);
      bytes += folder.files.reduce((sum, { size }) => sum + size, 0);
      continue;
    }
    bytes += stats?.isFile() ? stats.size : Infinity;
    if (format) sources.rowFiles.push({ path, format });
    else if (!stats?.isFile()) throw new ShoalError('invalid', `${path} is a stream: say what it holds with --format`);
    else {
      const parent = await realpath(dirname(path));
      const source = run.options.source ?? parent;
      const folder = sources.singles.get(parent) ?? { path: dirname(path), source, files: [], isWhole: false };
      folder.files.push({ path, name: basename(path).normalize('NFC'), size: stats.size });
      sources.singles.set(parent, folder);
    }
  }
  run.totalBytes = Number.isFinite(bytes) ? bytes : undefined;
  return sources;
}

function unreadable(path: string, error: unknown): never {
  const reason = (error as NodeJS.ErrnoException).code === 'ENOENT' ? 'there is no such file' : messageOf(error);
  throw new ShoalError('invalid', `${path} cannot be read: ${reason}`);
}

function checkFlags(options: ImportOptions, { folders, singles, rowFiles }: Sources): void {
  const hasCsv = rowFiles.some(({ format }) => format === 'csv');
  const misuses: [isWrong: unknown, message: string][] = [
    [options.delete && folders.length === 0, '--delete mirrors a folder, and no path is one'],
    [options.source !== undefined && folders.length + singles.size !== 1, '--source names one folder'],
    [options.source === '', '--source needs a name'],
    [(options.force ?? options.maxSize) && folders.length + singles.size === 0, '--force and --max-size are for files'],
    [(options.keyColumn ?? options.textColumn) && rowFiles.length === 0, 'columns are for NDJSON and CSV files'],
    [options.delimiter !== undefined && !hasCsv, '--delimiter is for CSV files'],
  ];
  const misuse = misuses.find(([isWrong]) => isWrong);
  if (misuse) throw new ShoalError('invalid', misuse[1]);
}

function report({ collection, counts, skipped, errors, warnings }: ImportRun, durationMs: number, json: boolean): void {
  const { warned, ...outcomes } = counts;
  const skippedFiles = [...skipped.values()].reduce((sum, count) => sum + count, 0);
  if (json) {
    const skippedBy = Object.fromEntries(skipped);
    return printJson({ ...outcomes, skipped: skippedFiles, skippedBy, errors, warnings, collection, durationMs });
  }
  for (const warning of warnings.slice(0, MESSAGES_SHOWN)) warn(warning);
  for (const error of errors.slice(0, MESSAGES_SHOWN)) note(`error: ${error}`);
  if (Math.max(warned, counts.failed) > MESSAGES_SHOWN)
    note(`These are the first ${MESSAGES_SHOWN}; --json lists more.`);
  const shown = Object.entries(outcomes).filter(([name, count]) => count > 0 || name === 'added');
  const figures = shown.map(([name, count]) => `${count.toLocaleString('en')} ${name}`).join(', ');
  print(`Imported into ${oneLine(collection)} in ${(durationMs / 1000).toFixed(1)} s: ${figures}.`);
  const kinds = [...skipped].sort(([, a], [, b]) => b - a).map(([kind, count]) => `${count} ${oneLine(kind)}`);
  if (skippedFiles > 0) print(`Skipped ${counted(skippedFiles, 'other file')}: ${kinds.slice(0, 10).join(', ')}.`);
}
