import { setTimeout as sleep } from 'node:timers/promises';
import { ContentBucket, areObjectsHeld } from '@shoal/bus';
import { messageOf, objectNamed, rangeOf, type HashRange, type ReadName, type ShardReads } from '@shoal/core';
import type { HostedShard } from '../shards/hosted-shard.js';
import type { ShardHost } from '../shards/shard-host.js';
import type { Surroundings } from '../surroundings.js';
import { createStopSignal } from '../threads/stop-signal.js';

const LONGEST_REST_MS = 10_000;
const LIST_EVERY_MS = 24 * 60 * 60 * 1000;
const ASK_MS = 2000;
const COPIES_MS = 5000;

interface Site {
  shard: HostedShard;
  bucket: ContentBucket;
  range: HashRange;
}

/**
 * Removes the objects that nothing refers to, for the shards that this worker leads. A shard lists those that it has let
 * go. Those that it never heard of, because their writer died before it reached the log, are found by listing the
 * bucket once a day.
 */
export class ObjectSweeps {
  private readonly host: ShardHost;
  private readonly surroundings: Surroundings;
  private readonly graceMs: number;
  private readonly stopping: AbortController = new AbortController();
  private readonly underWay: Set<HostedShard> = new Set();
  private readonly listings: WeakMap<HostedShard, { pages: AsyncIterator<string[], void> } | { dueAt: number }> =
    new WeakMap();
  private readonly timer: NodeJS.Timeout;

  constructor(host: ShardHost, surroundings: Surroundings) {
    this.host = host;
    this.surroundings = surroundings;
    this.graceMs = 1000 * surroundings.settings.s3Grace;
    this.timer = setInterval(() => this.visitAll(), Math.min(this.graceMs, LONGEST_REST_MS)).unref();
  }

  stop(): void {
    clearInterval(this.timer);
    this.stopping.abort();
  }

  private visitAll(): void {
    for (const { hosted: shard } of this.host.replicas.values()) {
      if (!shard || this.underWay.has(shard) || !this.siteOf(shard)) continue;
      this.underWay.add(shard);
      void this.sweep(shard)
        .catch((error: unknown) => {
          this.listings.delete(shard);
          if (this.siteOf(shard))
            this.surroundings.logger.warn(`unused objects of ${shard.name} stay for now: ${messageOf(error)}`);
        })
        .finally(() => this.underWay.delete(shard));
    }
  }

  /** Undefined when it is not for this worker to sweep the shard now. */
  private siteOf(shard: HostedShard): Site | undefined {
    const collection = this.surroundings.catalog.collection(shard.collection);
    const bucket = ContentBucket.of(collection);
    if (!collection || !bucket || this.stopping.signal.aborted) return undefined;
    const index = collection.shards.findIndex(({ id }) => id === shard.id);
    if (index < 0 || shard.closed || !shard.leads || shard.progress.phase !== 'open') return undefined;
    return { shard, bucket, range: rangeOf(collection.shards, index) };
  }

  private async sweep(shard: HostedShard): Promise<void> {
    for (let site = this.siteOf(shard); site; site = this.siteOf(shard)) {
      const before = Date.now() - this.graceMs;
      const loose = await this.read(shard, 'looseObjects', { before });
      const listed = loose.length === 0 ? await this.listSome(site) : [];
      if (!listed) return;
      const names = [...loose.map(([, name]) => name), ...listed.filter((name) => objectNamed(name).time < before)];
      if (!(await this.removeUnused(site, names))) return void this.listings.delete(shard);
      if (loose.length > 0) await shard.submit({ kind: 'sweep', settled: loose });
    }
  }

  /** Undefined when no listing is due. */
  private async listSome({ shard, bucket, range }: Site): Promise<string[] | undefined> {
    // The first waits until what a crash or a split has just left behind is old enough to go.
    const known = this.listings.get(shard) ?? { dueAt: performance.now() + this.graceMs };
    this.listings.set(shard, known);
    if ('dueAt' in known && performance.now() < known.dueAt) return undefined;
    const pages = 'pages' in known ? known.pages : bucket.names(range);
    const { value, done } = await pages.next();
    this.listings.set(shard, done ? { dueAt: performance.now() + LIST_EVERY_MS } : { pages });
    return done ? undefined : value;
  }

  /**
   * Once the log has closed an object's name to new writes and nothing refers to it, nothing ever will, on any copy or
   * in either half of a split. No clock has to be right for that. False when it must be tried again later.
   */
  private async removeUnused({ shard, bucket, range }: Site, candidates: string[]): Promise<boolean> {
    const { catalog } = this.surroundings;
    // The halves of a split both inherit their parent's list.
    const ours = candidates.filter(
      (name) => objectNamed(name).place >= range.first && objectNamed(name).place < range.end,
    );
    let unused = await this.read(shard, 'unusedObjects', { names: ours });
    if (unused.names.length === 0) return true;
    if (await areObjectsHeld(catalog)) return false;
    const fence = Math.max(...unused.names.map((name) => objectNamed(name).time)) + 1;
    if (unused.fence < fence) {
      await shard.submit({ kind: 'sweep', fence });
      unused = await this.read(shard, 'unusedObjects', { names: unused.names });
    }
    if (unused.fence < fence || !(await this.copiesReach(shard, unused.position)) || (await areObjectsHeld(catalog)))
      return false;
    await bucket.remove(unused.names);
    return true;
  }

  /** A copy that lags would still name the objects to its readers. */
  private async copiesReach({ id, members }: HostedShard, position: number): Promise<boolean> {
    const { peers } = this.surroundings;
    for (const deadline = performance.now() + COPIES_MS; performance.now() < deadline;) {
      const asked = members.map(({ worker }) =>
        peers.call(worker, 'doneWithLog', { shard: id }, ASK_MS).catch(() => null),
      );
      if ((await Promise.all(asked)).every((done) => done !== null && done >= position)) return true;
      await sleep(100, undefined, { signal: this.stopping.signal });
    }
    return false;
  }

  private async read<Name extends ReadName>(
    { id, collection, lane }: HostedShard,
    name: Name,
    input: ShardReads[Name]['input'],
  ): Promise<ShardReads[Name]['output']> {
    const request = { collection, shards: [id], name, inputs: [input], now: Date.now(), timeoutMs: COPIES_MS };
    const [output] = await lane.search.call('read', request, createStopSignal(request.timeoutMs));
    return output as ShardReads[Name]['output'];
  }
}
