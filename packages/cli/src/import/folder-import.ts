import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Replies } from '@shoal/client';
import { LIMITS, localId, messageOf } from '@shoal/core';
import type { Folder, FolderFile } from './folder-walk.js';
import type { ImportRun } from './import-run.js';

interface StoredFile {
  key: string;
  lang: string;
  meta: Partial<Record<string, string[]>>;
}

/** With `folder`, even a single file is answered as a batch. */
type UploadReply = Extract<Replies['uploadFiles'], { results: unknown }>;

const BATCH_FILES = 128;
const BATCH_BYTES = 16 * 1024 * 1024;
const PAGE = 5000;

/** The server remembers each file's folder, name and hash in its document, so nothing is kept on this machine. */
export async function importFolder(run: ImportRun, folder: Folder, mirror: boolean): Promise<void> {
  const { force, ttl, maxSize = LIMITS.largestFileBytes } = run.options;
  const stored = await storedFiles(run, folder);
  // First, so that a file that was renamed from `a.txt` to `a.md` finds its key free.
  if (mirror) await deleteGone(run, folder, stored);
  const settings = settingsDigest(run);
  let batch: FolderFile[] = [];
  let bytes = 0;
  for (const file of folder.files) {
    const meta = stored.get(file.name)?.meta;
    try {
      if (file.size > maxSize)
        throw new Error(`the file is ${file.size} bytes, past the limit of ${maxSize} (--max-size)`);
      const isSame = (await digestOf(file)) === meta?.upload_sha256?.[0] && settings === meta.upload_options?.[0];
      // Sending a file again is what renews its expiry.
      if (isSame && !force && !ttl) {
        run.counts.unchanged++;
        run.advance(file.size);
        continue;
      }
    } catch (error) {
      run.fail(`${file.path}: ${messageOf(error)}`);
      run.advance(file.size);
      continue;
    }
    batch.push(file);
    if ((bytes += file.size) < BATCH_BYTES && batch.length < BATCH_FILES) continue;
    await upload(run, folder, batch);
    [batch, bytes] = [[], 0];
  }
  if (batch.length > 0) await upload(run, folder, batch);
}

/** By their names in the folder. */
async function storedFiles(
  { server, collection, options }: ImportRun,
  folder: Folder,
): Promise<Map<string, StoredFile>> {
  const files = new Map<string, StoredFile>();
  const filterMeta = { upload_folder: [folder.source] };
  for (let offset = 0; ; offset += PAGE) {
    const request = { collection, filterMeta, includeContent: false, limit: PAGE, offset };
    const { documents: page } = await server.listDocuments(request);
    for (const file of page) {
      if (localId('', file.lang) === localId('', options.lang)) files.set(file.meta.upload_filename?.[0] ?? '', file);
    }
    if (page.length < PAGE) return files;
  }
}

/** The flags that change what a file becomes. Undefined when none is given. */
function settingsDigest({ options: { meta, encoding, skipEmbeddings, ttl } }: ImportRun): string | undefined {
  if (!meta && !encoding && !skipEmbeddings && !ttl) return undefined;
  const settings = JSON.stringify([[...(meta ?? [])], encoding, skipEmbeddings, ttl]);
  return createHash('sha256').update(settings).digest('hex').slice(0, 16);
}

async function digestOf({ path }: FolderFile): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of createReadStream(path)) hash.update(chunk as Buffer);
  return hash.digest('hex');
}

async function upload(run: ImportRun, folder: Folder, files: FolderFile[]): Promise<void> {
  const { lang, ttl, encoding, maxSize, skipEmbeddings } = run.options;
  const settings = settingsDigest(run);
  const meta = { ...Object.fromEntries(run.options.meta ?? []), ...(settings && { upload_options: [settings] }) };
  const reply = (await run.server.uploadFiles({
    collection: run.collection,
    folder: folder.source,
    files: await Promise.all(files.map(async ({ path, name }) => ({ name, data: await readFile(path) }))),
    lang,
    meta,
    ttl,
    encoding,
    maxSize,
    skipEmbeddings,
    omitContent: true,
  })) as UploadReply;

  run.counts.added += reply.added;
  run.counts.updated += reply.updated - reply.unchanged;
  run.counts.unchanged += reply.unchanged;
  for (const error of reply.errors) run.fail(join(folder.path, '/') + error);
  for (const { document, warnings = [] } of reply.results) {
    for (const warning of warnings)
      run.warn(`${join(folder.path, document.meta.upload_filename?.[0] ?? '')}: ${warning}`);
  }
  run.advance(files.reduce((sum, { size }) => sum + size, 0));
}

async function deleteGone(run: ImportRun, folder: Folder, stored: Map<string, StoredFile>): Promise<void> {
  const present = new Set(folder.files.map(({ name }) => name));
  const gone = [...stored].flatMap(([name, file]) => (present.has(name) ? [] : file));
  if (gone.length === 0) return;
  // A disk that is not mounted looks like an empty folder.
  const doubt = !folder.isWhole ? 'could not be read whole' : folder.files.length === 0 && 'has no documents at all';
  if (doubt) return run.fail(`${folder.path} ${doubt}, so nothing was deleted`);
  for (let first = 0; first < gone.length; first += PAGE) {
    const documents = gone.slice(first, first + PAGE).map(({ key, lang }) => ({ key, lang }));
    const reply = await run.server.deleteBatch({ collection: run.collection, documents });
    run.counts.deleted += reply.deleted;
    for (const error of reply.errors ?? []) run.fail(error);
  }
}
