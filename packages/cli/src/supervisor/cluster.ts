import { availableParallelism } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { NativeParts, Settings } from '@shoal/core';
import type { DataFolder } from './data-folder.js';
import { DiskReserve } from './disk-reserve.js';
import { createLogger } from './log.js';
import { NatsProgram } from './nats-program.js';
import { ServiceProgram } from './service-program.js';
import { type Program, Supervised } from './supervised.js';

const DISK_CHECK_MS = 500;

/** The processes of one `shoal serve`. They start in tiers, each of which needs the one before, and stop in reverse. */
export class Cluster {
  private readonly tiers: Supervised[][] = [];
  private readonly shutdown = new AbortController();
  private watchingDisk: Promise<void> | undefined;

  constructor(
    private readonly settings: Settings,
    private readonly folder: DataFolder,
  ) {}

  /** Resolves with the coordinator's URL. If `stop` comes first, it may never settle. */
  async start(natsServer: string, native: NativeParts): Promise<string> {
    const { shards, backups, logLevel } = this.settings;
    const { folder } = this;
    const reserve = new DiskReserve(folder.path);
    await this.awaitRoom(reserve);
    await folder.layOut();
    const nats = new NatsProgram(natsServer, folder.nats, createLogger('nats-server', logLevel));
    await this.startTier([nats]);
    this.watchingDisk = this.watchDisk(reserve, nats);

    const settings = { ...this.settings, shards: shards ?? folder.workers };
    const shared = { nats: nats.address, native, settings };
    const threads = Math.max(1, Math.floor(availableParallelism() / folder.workers));
    const worker = (number: number): Program =>
      new ServiceProgram({
        ...shared,
        role: 'worker',
        name: `worker ${number}`,
        folder: folder.worker(number),
        threads,
      });
    await this.startTier(Array.from({ length: folder.workers }, (_, i) => worker(i + 1)));

    const coordinator = new ServiceProgram({
      ...shared,
      role: 'coordinator',
      name: 'coordinator',
      backupFolder: resolve(backups ?? join(folder.path, 'backups')),
      dataPath: folder.path,
      spoolFolder: folder.spool,
    });
    await this.startTier([coordinator]);
    if (!coordinator.listening) throw new Error('the coordinator is ready, but gave no address');
    return coordinator.listening.url;
  }

  async stop(): Promise<void> {
    this.shutdown.abort();
    for (const tier of this.tiers.toReversed()) await Promise.all(tier.map((each) => each.stop()));
    await this.watchingDisk;
  }

  /** NATS is never started without room, since it rewrites some of its files as it recovers them. */
  private async awaitRoom(reserve: DiskReserve): Promise<void> {
    if (await reserve.makeRoom()) return;
    const logger = createLogger('supervisor', this.settings.logLevel);
    logger.warn(`the disk of ${this.folder.path} is full: Shoal starts as soon as a few megabytes are free`);
    while (!(await reserve.makeRoom())) await sleep(DISK_CHECK_MS, undefined, { signal: this.shutdown.signal });
  }

  private async watchDisk(reserve: DiskReserve, nats: NatsProgram): Promise<void> {
    const { signal } = this.shutdown;
    while (!signal.aborted) {
      await reserve.adjust();
      // Until then a blocked server still carries reads, and one that starts on a full disk may not.
      if (nats.ranOutOfRoom && (await reserve.hasRoomAgain())) nats.restart('its disk was full, and has room again');
      await sleep(DISK_CHECK_MS, undefined, { signal }).catch(() => undefined);
    }
  }

  private async startTier(programs: Program[]): Promise<void> {
    const logger = createLogger('supervisor', this.settings.logLevel);
    const tier = programs.map((program) => new Supervised(program, logger, this.shutdown.signal));
    this.tiers.push(tier);
    await Promise.all(tier.map((each) => each.start()));
  }
}
