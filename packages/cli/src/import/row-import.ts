import { createReadStream } from 'node:fs';
import type { Requests } from '@shoal/client';
import { loadTextReaders } from '@shoal/convert';
import { LIMITS, ShoalError, localId, messageOf } from '@shoal/core';
import { csvRows } from './csv-rows.js';
import type { ImportRun } from './import-run.js';
import { ndjsonRows } from './ndjson-rows.js';
import type { Row } from './rows.js';

export interface RowFile {
  /** `-` is standard input. */
  path: string;
  format: 'ndjson' | 'csv';
}

interface Batch {
  lines: number[];
  documents: object[];
  characters: number;
}

const BATCH_ROWS = 2000;
const BATCH_CHARACTERS = 2 * 1024 * 1024;
/** The keys that are remembered, to notice one that comes twice. */
const KEYS_REMEMBERED = 1_000_000;

/** Streams a file of any size: one batch is stored while the next is read. A bad row fails alone. */
export async function importRows(run: ImportRun, file: RowFile): Promise<void> {
  const name = file.path === '-' ? 'standard input' : file.path;
  const { lang, ttl, meta = [] } = run.options;
  const lineOfKey = new Map<string, number>();
  let batch: Batch = { lines: [], documents: [], characters: 0 };
  let storing = Promise.resolve();
  for await (const row of readRows(run, file, name)) {
    const { line } = row;
    if ('error' in row || row.document.key === '') {
      run.fail(`${name}: line ${line}: ${'error' in row ? row.error : 'its key is empty'}`);
      continue;
    }
    const document = { ttl, ...row.document, lang: row.document.lang ?? lang };
    if (document.contentMd === '' && !document.vector)
      run.warn(`${name}: line ${line} has no text, and is stored empty`);
    const id = localId(document.key, document.lang);
    const earlier = lineOfKey.get(id);
    if (earlier) run.warn(`${name}: line ${line} has the key of line ${earlier}, and replaces it`);
    if (lineOfKey.size < KEYS_REMEMBERED) lineOfKey.set(id, line);

    const sent = { ...document, meta: Object.fromEntries([...document.meta, ...meta]) };
    batch.lines.push(line);
    batch.documents.push(sent);
    if ((batch.characters += JSON.stringify(sent).length) < BATCH_CHARACTERS && batch.lines.length < BATCH_ROWS)
      continue;
    await storing;
    storing = store(run, batch, name);
    // Its failure is thrown when it is awaited.
    storing.catch(() => {});
    batch = { lines: [], documents: [], characters: 0 };
  }
  await storing;
  if (batch.lines.length > 0) await store(run, batch, name);
}

/** A fault that ends the file is recorded here, so that the rows before it, and the other files, are imported. */
async function* readRows(run: ImportRun, { path, format }: RowFile, name: string): AsyncGenerator<Row> {
  async function* chunks(): AsyncGenerator<Buffer> {
    for await (const chunk of (path === '-' ? process.stdin : createReadStream(path)) as AsyncIterable<Buffer>) {
      run.advance(chunk.length);
      yield chunk;
    }
  }
  const { decodeStream } = await loadTextReaders();
  const { encoding, lang } = run.options;
  const hints = { encoding, lang, longestLine: LIMITS.bodyBytes / 2 };
  const text = decodeStream(chunks(), hints, (warning) => run.warn(`${name}: ${warning}`));
  try {
    yield* (format === 'csv' ? csvRows : ndjsonRows)(text, run.options);
  } catch (error) {
    run.fail(`${name}: ${error instanceof ShoalError ? '' : 'it cannot be read: '}${messageOf(error)}`);
  } finally {
    await text.return(undefined);
  }
}

async function store(run: ImportRun, { lines, documents }: Batch, name: string): Promise<void> {
  const options = { skipEmbeddings: run.options.skipEmbeddings };
  const reply = await run.server.ingest({ collection: run.collection, options, documents } as Requests['ingest']);
  run.counts.added += reply.added;
  run.counts.updated += reply.updated;
  for (const error of reply.errors) {
    run.fail(`${name}: ${error.replace(/^doc\[(\d+)\]/, (_, place: string) => `line ${lines[Number(place)]}`)}`);
  }
}
