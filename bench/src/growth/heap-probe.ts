/**
 * Loaded into a server's Node processes ahead of their own code. On SIGUSR2 it collects the garbage of every thread, and
 * writes the bytes left on their heaps to a file that is named by the process id, in the folder of BENCH_HEAP_FOLDER.
 */
import { renameSync, writeFileSync } from 'node:fs';
import { Session } from 'node:inspector/promises';
import { join } from 'node:path';

/** Sends a method of the inspector's protocol to one thread. */
type Post = (method: string) => Promise<unknown>;

function postToThread(session: Session, sessionId: string): Post {
  return (method) =>
    new Promise((resolve, reject) => {
      session.once('NodeWorker.receivedMessageFromWorker', ({ params }) =>
        resolve((JSON.parse(params.message) as { result: unknown }).result),
      );
      const message = JSON.stringify({ id: 1, method });
      session.post('NodeWorker.sendMessageToWorker', { sessionId, message }).catch(reject);
    });
}

async function liveBytes(): Promise<number> {
  const session = new Session();
  session.connect();
  const threads: Post[] = [(method) => session.post(method)];
  session.on('NodeWorker.attachedToWorker', ({ params }) => threads.push(postToThread(session, params.sessionId)));
  await session.post('NodeWorker.enable', { waitForDebuggerOnStart: false });
  let bytes = 0;
  for (const post of threads) {
    await post('HeapProfiler.collectGarbage');
    bytes += ((await post('Runtime.getHeapUsage')) as { usedSize: number }).usedSize;
  }
  session.disconnect();
  return bytes;
}

async function writeLiveBytes(): Promise<void> {
  const file = join(process.env.BENCH_HEAP_FOLDER ?? '.', String(process.pid));
  writeFileSync(`${file}.part`, String(await liveBytes()));
  renameSync(`${file}.part`, file);
}

process.on('SIGUSR2', () => void writeLiveBytes());
