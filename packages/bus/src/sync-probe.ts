import { messageOf, type Logger } from '@shoal/core';
import { StorageType, nanos } from 'nats';
import { newId } from './catalog/catalog.js';
import type { Connection } from './connection.js';

const PREFIX = 'shoal-probe-';
const LIFE_MS = 10 * 60_000;
/** Few enough that a slow disk syncs a burst inside a request's time-out. */
const MESSAGES = 40;
/** Load only ever slows a burst, so the fastest of several counts. */
const ROUNDS = 5;
/** Writing to the page cache takes a few microseconds, and the fastest drives take some tens to sync. */
const LEAST_SYNC_MS = 0.015;

/** Never rejects. */
export async function warnUnlessSynced(connection: Connection, logger: Logger): Promise<void> {
  try {
    await removeOldProbes(connection);
    if (await seemsToSync(connection)) return;
    logger.warn(
      'NATS seems to acknowledge messages before it syncs them, so a power cut can lose writes: ' +
        'set `sync_interval: always` in its jetstream block, and keep its store on a disk',
    );
  } catch (error) {
    logger.info(`could not tell how NATS stores messages: ${messageOf(error)}`);
  }
}

/** A process that ends during its probe leaves a stream behind. */
async function removeOldProbes({ streams: { streams } }: Connection): Promise<void> {
  const remove = async (name: string): Promise<unknown> =>
    Date.now() - Date.parse((await streams.info(name)).created) > LIFE_MS && streams.delete(name);
  const names: string[] = [];
  try {
    for await (const name of streams.names()) if (name.startsWith(PREFIX)) names.push(name);
    await Promise.all(names.map(remove));
  } catch {
    // The next process to start tries again.
  }
}

/**
 * Whether NATS seems to sync each message before it acknowledges it. Only its system account may read that setting, so
 * this times a burst into a stream on disk against one in memory. That also catches a store in a RAM disk.
 */
async function seemsToSync(connection: Connection): Promise<boolean> {
  const [disk, memory] = [
    await fastestBurst(connection, StorageType.File),
    await fastestBurst(connection, StorageType.Memory),
  ];
  return (disk - memory) / MESSAGES > LEAST_SYNC_MS;
}

/** Measured by the server's own time stamps, so that this process and the network do not count. */
async function fastestBurst(connection: Connection, storage: StorageType): Promise<number> {
  const { streams } = connection.streams;
  const name = PREFIX + newId();
  const config = { name, subjects: [name], storage, max_age: nanos(LIFE_MS) };
  await connection.persist('create a probe', () => streams.add(config));
  try {
    let fastest = Infinity;
    for (let round = 0; round < ROUNDS; round++) {
      const acks = await Promise.all(Array.from({ length: MESSAGES + 1 }, () => connection.jetStream.publish(name)));
      const stamps = await Promise.all([acks[0], acks[MESSAGES]].map(({ seq }) => streams.getMessage(name, { seq })));
      const [first, last] = stamps.map(({ timestamp }) => preciseMilliseconds(timestamp));
      fastest = Math.min(fastest, last - first);
    }
    return fastest;
  } finally {
    await streams.delete(name).catch(() => {});
  }
}

function preciseMilliseconds(timestamp: string): number {
  const fraction = /\.\d+/.exec(timestamp)?.[0] ?? '';
  return Date.parse(timestamp.replace(fraction, '')) + 1000 * Number(fraction);
}
