import { createHash, randomBytes } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { open, readdir, rename, rm, stat, utimes, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export interface RemoteFile {
  url: string;
  path: string;
  /** Without it, a file that arrived whole is taken on trust. */
  pinned?: { bytes: number; sha256: string };
}

/** The server has no such file. */
export class NoSuchFile extends Error {}

/** The variable is that of Hugging Face's own clients, for mirrors that are slow to begin. */
const SILENCE_MS = Math.min(3600, Math.max(30, Number(process.env.HF_HUB_DOWNLOAD_TIMEOUT) || 0)) * 1000;
const HEARTBEAT_MS = 1000;
const ABANDONED_MS = 10_000;

export async function digestOf(paths: string[]): Promise<string> {
  const hash = createHash('sha256');
  for (const path of paths) {
    for await (const block of createReadStream(path, { highWaterMark: 1 << 20 })) hash.update(block as Buffer);
  }
  return hash.digest('hex');
}

export async function isIntact({ path, pinned }: RemoteFile): Promise<boolean> {
  try {
    return pinned ? (await digestOf([path])) === pinned.sha256 : (await stat(path)).isFile();
  } catch {
    return false;
  }
}

/**
 * Makes the file intact, from any number of processes at once. Safety comes from renaming a verified copy into place.
 * The claim only saves the others a download, so it does no harm when two take over an abandoned one.
 */
export async function download(file: RemoteFile, signal?: AbortSignal): Promise<void> {
  const claim = `${file.path}.claim`;
  while (!(await tryClaim(claim))) await sleep(200, undefined, { signal });
  const heartbeat = setInterval(() => void utimes(claim, new Date(), new Date()).catch(() => undefined), HEARTBEAT_MS);
  try {
    if (await isIntact(file)) return;
    await removeAbandonedCopies(file.path);
    await transfer(file, signal);
  } finally {
    clearInterval(heartbeat);
    await rm(claim, { force: true });
  }
}

async function removeIfUntouched(path: string, forMs: number): Promise<void> {
  const touched = await stat(path).catch(() => undefined);
  if (touched && Math.abs(Date.now() - touched.mtimeMs) > forMs) await rm(path, { force: true });
}

async function tryClaim(claim: string): Promise<boolean> {
  await removeIfUntouched(claim, ABANDONED_MS);
  try {
    await writeFile(claim, '', { flag: 'wx' });
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
    throw error;
  }
}

async function removeAbandonedCopies(path: string): Promise<void> {
  for (const name of await readdir(dirname(path))) {
    if (name.startsWith(`${basename(path)}.part-`)) await removeIfUntouched(join(dirname(path), name), SILENCE_MS);
  }
}

async function transfer(file: RemoteFile, signal?: AbortSignal): Promise<void> {
  const partial = `${file.path}.part-${randomBytes(6).toString('hex')}`;
  const output = await open(partial, 'wx');
  const stop = new AbortController();
  const abort = (): void => stop.abort(signal?.reason);
  const silence = setTimeout(() => stop.abort(new Error(`no data came for ${SILENCE_MS / 1000} s`)), SILENCE_MS);
  signal?.addEventListener('abort', abort);
  try {
    signal?.throwIfAborted();
    const response = await fetch(file.url, { signal: stop.signal });
    if (response.status === 404) throw new NoSuchFile('the server answered 404');
    if (!response.ok || !response.body) throw new Error(`the server answered ${response.status}`);
    const { pinned } = file;
    if (!pinned && response.headers.get('content-type')?.startsWith('text/html')) throw new Error('a web page came');
    const hash = createHash('sha256');
    let received = 0;
    for await (const block of response.body as AsyncIterable<Uint8Array>) {
      silence.refresh();
      hash.update(block);
      received += block.length;
      if (pinned && received > pinned.bytes) break;
      await output.writeFile(block);
    }
    if (pinned && hash.digest('hex') !== pinned.sha256) throw new Error('the download does not match its checksum');
    await rename(partial, file.path);
  } finally {
    clearTimeout(silence);
    signal?.removeEventListener('abort', abort);
    stop.abort();
    await output.close();
    await rm(partial, { force: true });
  }
}
