import { fork, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { prepareNativeParts } from '@shoal/cli';
import { freePort } from '../faults/free-port.js';
import { HttpServer } from '../http-server.js';

export const BARE_PATH = 'a bare path';

/**
 * Fastify, NATS and Piscina in three processes, with none of Shoal's code. It answers any search with no hits, so its
 * time is the least that a search can take on that path.
 */
export async function withBarePath<T>(work: (server: HttpServer) => Promise<T>): Promise<T> {
  const { natsServer } = await prepareNativeParts({ localModel: false });
  const port = String(await freePort());
  const children: ChildProcess[] = [spawn(natsServer, ['--addr', '127.0.0.1', '--port', port], { stdio: 'ignore' })];
  const start = async (role: string): Promise<string> => {
    const child = fork(new URL('./process.js', import.meta.url), [role, port]);
    children.push(child);
    const said: unknown[] = await Promise.race([once(child, 'message'), once(child, 'exit')]);
    if (typeof said[0] !== 'string') throw new Error(`the ${role} of the bare path did not start`);
    return said[0];
  };
  const stop = (): void => children.forEach((child) => child.kill());
  process.on('exit', stop);
  try {
    const [url] = await Promise.all([start('coordinator'), start('worker')]);
    return await work(new HttpServer(url));
  } finally {
    process.off('exit', stop);
    stop();
  }
}
