import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdir, readdir, rename, rm, symlink } from 'node:fs/promises';
import { connect, createServer } from 'node:net';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/*
 * A lock that the kernel frees when its process ends, however it ends. Each contender listens on a Unix socket of its
 * own in the folder and then probes the others. Of two contenders the later always sees the earlier, so at most one
 * sees nobody. A socket gets its listed name only once it listens, so one that refuses is dead for good.
 */

export interface FolderLock {
  release(): Promise<void>;
}

export class FolderHeldError extends Error {
  constructor(
    folder: string,
    readonly pid: number,
  ) {
    super(`${folder} is held by process ${pid}`);
  }
}

const SOCKET_NAME = /^(\d+)-[0-9a-f]+\.sock$/;
/** A socket's path ends at 104 bytes on macOS and 108 on Linux, and is cut short without an error. */
const LONGEST_FOLDER_BYTES = 70;
/** Contenders that see each other both step back, so even a caller that will not wait tries a few times. */
const LEAST_ATTEMPTS = 8;

/** Throws FolderHeldError if another holds the folder for all of `waitMs`. `onWait` is called once, if it comes to that. */
export async function lockFolder(folder: string, waitMs = 0, onWait?: (pid: number) => void): Promise<FolderLock> {
  const sockets = resolve(folder, 'lock');
  await mkdir(sockets, { recursive: true });
  const deadline = performance.now() + waitMs;
  for (let attempt = 1; ; attempt++) {
    const outcome = await withShortPath(sockets, (short) => contend(sockets, short));
    if (typeof outcome !== 'number') return outcome;
    if (attempt >= LEAST_ATTEMPTS && performance.now() >= deadline) throw new FolderHeldError(folder, outcome);
    if (attempt === LEAST_ATTEMPTS) onWait?.(outcome);
    await sleep(10 + Math.random() * (attempt < LEAST_ATTEMPTS ? 100 : 400));
  }
}

/** The lock, or the pid of a rival. */
async function contend(sockets: string, short: string): Promise<FolderLock | number> {
  const name = `${process.pid}-${randomBytes(6).toString('hex')}`;
  const own = `${name}.sock`;
  const server = createServer((probe) => probe.destroy()).unref();
  // Anyone who may write to the folder must be able to tell a dead socket from a live one.
  await once(server.listen({ path: join(short, `${name}.new`), writableAll: true }), 'listening');
  const release = async (): Promise<void> => {
    server.close();
    await rm(join(sockets, own), { force: true });
  };
  try {
    await rename(join(sockets, `${name}.new`), join(sockets, own));
    for (const other of await readdir(sockets)) {
      const pid = SOCKET_NAME.exec(other)?.[1];
      if (pid === undefined || other === own) continue;
      if (await isListening(join(short, other))) {
        await release();
        return Number(pid);
      }
      await rm(join(sockets, other), { force: true });
    }
    return { release };
  } catch (error) {
    await release();
    throw error;
  }
}

function isListening(path: string): Promise<boolean> {
  return new Promise((answer) => {
    const probe = connect(path, () => {
      probe.destroy();
      answer(true);
    });
    probe.on('error', ({ code }: NodeJS.ErrnoException) => answer(code !== 'ECONNREFUSED' && code !== 'ENOENT'));
  });
}

async function withShortPath<T>(folder: string, use: (path: string) => Promise<T>): Promise<T> {
  if (Buffer.byteLength(folder) <= LONGEST_FOLDER_BYTES) return use(folder);
  const link = `/tmp/shoal-${randomBytes(8).toString('hex')}`;
  await symlink(folder, link);
  try {
    return await use(link);
  } finally {
    await rm(link, { force: true });
  }
}
