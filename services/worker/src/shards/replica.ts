import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { ShardLog } from '@shoal/bus';
import { ShoalError, hasCode, messageOf, rangeOf, shardName, toFailure } from '@shoal/core';
import type { Collection, Failure, ReplicaReport } from '@shoal/core';
import { markUnsynced, needsReopening, type Inheritance } from '@shoal/shard';
import { fetchCopy } from '../copies/fetch-copy.js';
import type { Surroundings } from '../surroundings.js';
import type { Lane } from '../threads/worker-threads.js';
import { HostedShard, type ShardSite } from './hosted-shard.js';

const RETRY_MS = 1000;

type Trouble = { kind: Parameters<ShardSite['trouble']>[0]; reason: string };

/** Where the catalog puts a shard. */
interface Standing {
  workers: string[];
  /** Whether it needs files from elsewhere before it can follow its log. */
  seeded: boolean;
  /** While it is the child of a split. */
  inherits?: Inheritance;
}

function standingOf({ shards }: Collection, id: string): Standing | undefined {
  for (const [index, { workers, seeded = false, children = [], ...shard }] of shards.entries()) {
    if (shard.id === id) return { workers, seeded };
    const child = children.findIndex((each) => each.id === id);
    if (child < 0) continue;
    const range = rangeOf(children, child, rangeOf(shards, index).end);
    return { workers, seeded: true, inherits: { parent: shard.id, range } };
  }
  return undefined;
}

/**
 * This worker's copy of one shard, through its whole life: it gets files, opens them, and gets others when those are
 * damaged or the log has left them behind. Damaged files are set aside, and never deleted.
 */
export class Replica {
  readonly id: string;
  readonly collection: string;
  readonly name: string;
  readonly folder: string;
  /** Resolves when its files are open, or will not be soon. */
  readonly started: Promise<void>;
  hosted: HostedShard | undefined;

  private readonly surroundings: Surroundings;
  private readonly lane: Lane;
  private readonly inMemory: boolean;
  private readonly stopping: AbortController = new AbortController();
  private readonly life: Promise<void>;
  private standing: Standing = { workers: [], seeded: true };
  /** It is in memory, and a restart has taken its files. Its log must not bring back what that was meant to end. */
  private forgotten: boolean = false;
  private failure: Failure | undefined;
  private trouble: Trouble | undefined;
  private wake: () => void = () => {};
  private markStarted: () => void = () => {};

  constructor(collection: Collection, id: string, surroundings: Surroundings) {
    this.id = id;
    this.collection = collection.name;
    this.name = shardName(collection, id);
    this.folder = surroundings.folder.pathOf(id);
    this.surroundings = surroundings;
    this.inMemory = collection.storage?.backend === 'memory';
    this.lane = surroundings.threads.leastUsedLane();
    this.lane.shards++;
    this.started = new Promise((resolve) => (this.markStarted = resolve));
    this.follow(collection);
    this.life = this.live();
  }

  /** Call with each new state of its collection. */
  follow(collection: Collection): void {
    this.standing = standingOf(collection, this.id) ?? this.standing;
    // The split has ended without this child, and the parent's log is going.
    if (this.hosted?.progress.parent && !this.standing.inherits) this.note('behind', 'its split is over');
    this.hosted?.reconsider();
  }

  /** Its open files, or why it has none. */
  open(): HostedShard {
    if (this.hosted && this.trouble?.kind !== 'damaged') return this.hosted;
    throw ShoalError.from({ ...(this.failure ?? this.catchingUp()), where: this.id });
  }

  /** Its open files, if a read of them now sees every acknowledged write. */
  serving(): HostedShard {
    const hosted = this.open();
    if (hosted.progress.phase === 'retired') throw new ShoalError('stale', `shard ${this.name} has been split`);
    if (!hosted.membership.serving) throw ShoalError.from({ ...this.catchingUp(), where: this.id });
    return hosted;
  }

  /** Call with any error from reading its files. */
  suspect(error: unknown): void {
    if (hasCode(error, 'damaged')) this.note('damaged', error.message);
    else if (needsReopening(error)) this.note('unusable', messageOf(error));
  }

  /** The position up to which it has no more need of a shard's log. Undefined if it needs none of it. */
  doneWithLog(shard: string): number | undefined {
    const { hosted, id, standing } = this;
    if (hosted && (hosted.progress.parent ?? id) === shard) {
      return hosted.stalled && !hosted.membership.hasTicket ? undefined : hosted.position;
    }
    // A child that is still being made will need all of its own log.
    return id === shard && standing.inherits && !this.failure ? 0 : undefined;
  }

  report(): ReplicaReport {
    const { hosted, failure, id: shard } = this;
    if (!hosted) {
      const state = failure ? 'failed' : 'syncing';
      return { shard, state, position: 0, bytes: 0, pending: 0, members: [], phase: 'open', problem: failure };
    }
    const { position, bytes, members, phase, parent, pending } = hosted.progress;
    const embeddingErrors = hosted.leads && hosted.embeddingErrors.size > 0 ? [...hosted.embeddingErrors] : undefined;
    const waiting = parent && hosted.caughtUp ? 'inheriting' : 'syncing';
    const state = hosted.membership.serving ? 'serving' : waiting;
    return {
      shard,
      state,
      pending,
      outbox: hosted.progress.outbox,
      position,
      bytes,
      members: parent ? [] : members,
      phase,
      problem: hosted.stalled,
      embeddingErrors,
    };
  }

  /** Leaves no thread with its files open. */
  async stop(): Promise<void> {
    this.stopping.abort();
    this.hosted?.membership.stop();
    this.wake();
    await this.life;
    this.lane.shards--;
  }

  private catchingUp(): Failure {
    return { code: 'behind', message: `shard ${this.name} is catching up` };
  }

  private note(kind: Trouble['kind'], reason: string): void {
    if (this.trouble?.kind !== 'damaged') this.trouble = { kind, reason };
    this.wake();
  }

  private async live(): Promise<void> {
    const { signal } = this.stopping;
    while (!signal.aborted) {
      try {
        if (this.inMemory) this.forgotten ||= await this.surroundings.folder.forgetEarlier(this.id);
        if (!existsSync(this.folder)) await this.obtainFiles();
        await this.host();
      } catch (error) {
        if (!signal.aborted) await this.fail(error);
      }
    }
    this.markStarted();
  }

  private async fail(error: unknown): Promise<void> {
    const { folder, logger } = this.surroundings;
    if (hasCode(error, 'damaged') && existsSync(this.folder)) {
      const place = await folder.setAside(this.id).catch(() => undefined);
      if (place)
        return logger.error(`shard ${this.name} is damaged, and has been set aside in ${place}: ${error.message}`);
    }
    const aside = await folder.lastSetAside(this.id).catch(() => undefined);
    const lost = aside !== undefined && !existsSync(this.folder);
    const what = lost ? `is damaged and set aside in ${aside}, and cannot be rebuilt` : 'cannot be opened';
    const advice = lost ? '. Bring another copy back, or restore a backup' : '';
    const code = toFailure(error).code === 'newerFormat' ? 'newerFormat' : 'unavailable';
    this.failure = { code, message: `shard ${this.name} ${what}: ${messageOf(error)}${advice}` };
    // Readers wait, since its collection begins again if no other copy is left.
    if (this.inMemory && !existsSync(this.folder)) this.failure = this.catchingUp();
    else logger.warn(this.failure.message);
    this.markStarted();
    await sleep(RETRY_MS, undefined, { signal: this.stopping.signal }).catch(() => {});
  }

  /** A copy starts empty if the log holds the shard's whole history, and otherwise from a snapshot. */
  private async obtainFiles(): Promise<void> {
    const { connection, folder } = this.surroundings;
    const fromLog =
      !this.standing.seeded &&
      !this.forgotten &&
      ((await new ShardLog(connection, this.id).extent())?.first ?? 1) === 1;
    if (!fromLog) await folder.install(await this.fetch(0, this.standing.inherits), this.id);
  }

  private fetch(atLeast: number, inherits: Inheritance | undefined): Promise<string> {
    this.markStarted();
    const { workers } = this.standing;
    const own = this.surroundings.folder.id;
    const others = workers.filter((worker) => worker !== own);
    const order = { collection: this.collection, atLeast, inMemory: this.inMemory, signal: this.stopping.signal };
    return fetchCopy(
      this.surroundings,
      inherits
        ? { ...order, shard: inherits.parent, sources: [own, ...others], purpose: { as: 'child', inherits } }
        : { ...order, shard: this.id, sources: others, purpose: { as: 'replica' } },
    );
  }

  /** Runs the files that it has, until they must be opened again. */
  private async host(): Promise<void> {
    const { id, collection, name, folder, lane, inMemory } = this;
    const site = {
      id,
      collection,
      name,
      folder,
      lane,
      inMemory,
      placement: () => this.standing.workers,
      trouble: this.note.bind(this),
    };
    let draft: string | undefined;
    try {
      if (inMemory) markUnsynced(folder);
      let progress = await lane.write.call('open', id, folder, this.surroundings.settings);
      if (progress.position === 0) await this.surroundings.folder.sync(id);
      if (progress.parent && progress.phase !== 'open') progress = await this.narrow();
      await lane.search.call('open', id, folder);
      this.trouble = this.failure = undefined;
      this.hosted = new HostedShard(site, this.surroundings, progress);
      if (progress.parent && !this.standing.inherits) this.note('behind', 'its split is over');
      this.markStarted();
      draft = await this.serveUntilTrouble(this.hosted);
    } finally {
      const { hosted } = this;
      this.hosted = undefined;
      await hosted?.close();
      if (lane.search.started) await lane.search.call('close', id);
      if (lane.merge.started) await lane.merge.call('close', id);
      await lane.write.call('close', id);
    }
    if (draft) await this.surroundings.folder.install(draft, id);
  }

  /** Resolves to the folder of newer files, if it had to fetch some. Until then the old ones stay in use. */
  private async serveUntilTrouble(hosted: HostedShard): Promise<string | undefined> {
    const { signal } = this.stopping;
    while (!signal.aborted) {
      const { trouble } = this;
      if (trouble?.kind === 'damaged') throw new ShoalError('damaged', trouble.reason);
      if (trouble?.kind === 'sealed' || trouble?.kind === 'unusable') break;
      if (!trouble) {
        await new Promise<void>((resolve) => (this.wake = resolve));
        continue;
      }
      const splitIsOver = hosted.progress.parent !== undefined && !this.standing.inherits;
      if (!splitIsOver) this.trouble = undefined;
      // A child that has been narrowed goes on from its fellows, not from its parent.
      const inherits = hosted.progress.parent === undefined ? undefined : this.standing.inherits;
      try {
        return await this.fetch(splitIsOver ? 0 : hosted.position + 1, inherits);
      } catch (error) {
        this.surroundings.logger.warn(`shard ${this.name} cannot go on, as ${trouble.reason}, and ${messageOf(error)}`);
        await sleep(RETRY_MS, undefined, { signal }).catch(() => {});
      }
    }
    return undefined;
  }

  private async narrow(): Promise<HostedShard['progress']> {
    this.markStarted();
    for (let from: number | undefined = 0; from !== undefined;) {
      this.stopping.signal.throwIfAborted();
      from = await this.lane.write.call('narrow', this.id, from);
    }
    return this.lane.write.call('progress', this.id);
  }
}
