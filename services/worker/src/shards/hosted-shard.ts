import { LogAppender, LogFollower, ShardLog, audienceOf, newId } from '@shoal/bus';
import { ShoalError, encode, hasCode, messageOf, toFailure } from '@shoal/core';
import type { Acknowledgement, Audience, Change, Failure, LogRecord, Member, ShardStatus } from '@shoal/core';
import { needsReopening, type Progress } from '@shoal/shard';
import { ExpirySweep } from '../background/expiry-sweep.js';
import { MergeLoop } from '../background/merge-loop.js';
import type { Surroundings } from '../surroundings.js';
import type { Lane } from '../threads/worker-threads.js';
import { ApplyGate } from './apply-gate.js';
import { LogTruncation } from './log-truncation.js';
import { Membership } from './membership.js';
import { PositionWaits } from './position-waits.js';

/** Past this many segments, writes wait for merging. */
const MOST_SEGMENTS = 128;
/** With someone waiting and no progress for this long, the log is asked for afresh; then the copy gives way to others. */
const NUDGE_MS = 1500;
const STUCK_MS = 10_000;
/** A copy that has applied all there was this quickly is near enough to the log's end for writes to wait for it. */
const NEAR_MS = 1000;
const OWN_OPERATION_MS = 10 * 60 * 1000;

export interface ShardSite {
  id: string;
  collection: string;
  /** For messages. */
  name: string;
  folder: string;
  lane: Lane;
  inMemory: boolean;
  /** The workers that the catalog places the shard on now. */
  placement(): string[];
  /**
   * Told when the files are `damaged`, when the log has left them `behind`, when a split's parent is `sealed`, and when
   * they are `unusable` until they are opened again.
   */
  trouble(kind: 'damaged' | 'behind' | 'sealed' | 'unusable', reason: string): void;
}

/** A copy of a shard whose files are open: it follows the log, stays in the in-sync set, and keeps its segments merged. */
export class HostedShard {
  readonly id: string;
  readonly collection: string;
  readonly name: string;
  readonly folder: string;
  readonly lane: Lane;
  readonly membership: Membership;
  readonly gate: ApplyGate = new ApplyGate();
  progress: Progress;
  /** Why the log is not being applied. */
  stalled: Failure | undefined;
  /** By generation. */
  readonly embeddingErrors: Map<number, string> = new Map();
  /** For the child of a split, whether it has been level with its parent's log. */
  caughtUp: boolean = false;
  closed: boolean = false;

  private readonly site: ShardSite;
  private readonly surroundings: Surroundings;
  private readonly log: ShardLog;
  private readonly appender: LogAppender;
  private readonly follower: LogFollower;
  private readonly truncation: LogTruncation;
  private readonly merging: MergeLoop;
  private readonly expiry: ExpirySweep;
  private readonly waits: PositionWaits = new PositionWaits();
  /** Of the last two transactions, so that acknowledging a write seldom waits for the search thread. */
  private outcomes: Map<string, Uint8Array>[] = [];
  private catchingUp: Promise<unknown> | undefined;
  private writing: Promise<unknown> | undefined;

  /** Its lane's write and search threads have opened it already. */
  constructor(site: ShardSite, surroundings: Surroundings, progress: Progress) {
    ({ id: this.id, collection: this.collection, name: this.name, folder: this.folder, lane: this.lane } = site);
    this.site = site;
    this.surroundings = surroundings;
    this.progress = progress;
    this.log = new ShardLog(surroundings.connection, progress.parent ?? site.id, site.inMemory);
    this.appender = new LogAppender(this.log, () => Promise.resolve(this.checkOpen()));
    this.truncation = new LogTruncation(this.log, surroundings.peers, this);
    this.membership = new Membership(surroundings.folder.id, surroundings.lease, this);
    // Until it has a log of its own, the child of a split only listens.
    if (progress.parent) this.membership.stop();
    this.merging = new MergeLoop(
      (loadedBytes) => this.lane.merge.call('step', this.id, this.folder, loadedBytes),
      (error) => this.report('could not merge its segments', error),
    );
    this.expiry = new ExpirySweep(this, 1000 * surroundings.settings.changesRetention, (error) =>
      this.surroundings.logger.warn(`${this.name} could not delete its expired documents: ${messageOf(error)}`),
    );
    this.follower = new LogFollower(this.log, progress.position, {
      prepare: (applied) => this.prepare(applied),
      apply: (records) => this.apply(records),
      failed: (error) => this.report('retries its log', error),
    });
    this.advance(progress, 0);
    if (progress.parent) this.catchUpWithParent();
  }

  get position(): number {
    return this.progress.position;
  }

  get members(): Member[] {
    return this.progress.members;
  }

  get placement(): string[] {
    return this.site.placement();
  }

  /** Of the copies in sync, the first in the catalog's order embeds and truncates the log. */
  get leads(): boolean {
    const first = this.placement.find((id) => this.members.some(({ worker }) => worker === id));
    return first === this.surroundings.folder.id && this.membership.hasTicket;
  }

  /** Who is to hear of the documents that expire. A coordinator that runs no triggers drops theirs. */
  get audience(): Audience | undefined {
    return audienceOf(this.surroundings.catalog, this.collection, true);
  }

  /** Whether writes should go on without it. */
  get stuck(): boolean {
    return this.stalled !== undefined || this.waits.stuckMs > STUCK_MS;
  }

  /** Call when the catalog or the lease has changed. */
  reconsider(bytesApplied = 0): void {
    if (this.closed) return;
    this.membership.reconsider();
    this.truncation.applied(bytesApplied);
    if (this.leads) this.surroundings.wakeEmbedding(this);
  }

  /** Call about once a second. */
  tick(): void {
    if (this.waits.stuckMs > 3 * STUCK_MS) this.waits.failAll(this.notApplied());
    else if (this.waits.stuckMs > NUDGE_MS && !this.writing && this.gate.limit === Infinity) this.follower.nudge();
    if (this.progress.parent && !this.caughtUp) this.catchUpWithParent();
    if (!this.progress.parent) this.surroundings.indexes.keepAhead(this);
    this.expiry.wake();
  }

  async catchUp(): Promise<void> {
    for (let roundMs = Infinity; roundMs > NEAR_MS;) {
      const { last } = await this.log.open(this.position, this.membership.alone && !this.progress.parent);
      const startedAt = performance.now();
      await this.reach(last);
      roundMs = performance.now() - startedAt;
    }
  }

  /** Appends a change of the worker's own, and waits until this copy has applied it. */
  async submit(change: Change): Promise<void> {
    await this.reach(await this.appender.append({ id: newId(), keepMs: OWN_OPERATION_MS, change }));
  }

  async acknowledge(position: number, operation: string): Promise<Acknowledgement> {
    if (!this.membership.hasTicket) throw new ShoalError('behind', `shard ${this.name} is catching up`);
    await this.reach(position);
    const { members, position: applied } = this.progress;
    return { outcome: await this.outcomeOf(operation), members, position: applied };
  }

  /** Resolves to the position at which it stands still. */
  async pause(): Promise<number> {
    this.gate.holdAt(0);
    await this.writing;
    return this.position;
  }

  async reach(position: number): Promise<void> {
    this.checkOpen();
    if (this.stalled && position > this.position) throw this.notApplied();
    await this.waits.reach(position);
  }

  async status(now?: number): Promise<ShardStatus> {
    const counts = await this.lane.search.call('status', this.id, now);
    return { ...counts, shard: this.id, stalled: this.stalled?.message };
  }

  /** Ends its work. The threads still have its files open. */
  async close(): Promise<void> {
    this.closed = true;
    this.membership.stop();
    this.truncation.stop();
    this.gate.open();
    this.waits.failAll(this.isClosed());
    await Promise.all([this.follower.stop(), this.merging.stop(), this.surroundings.indexes.cancel(this)]);
  }

  private async outcomeOf(operation: string): Promise<Uint8Array> {
    for (const recent of this.outcomes) {
      const known = recent.get(operation);
      if (known && recent.delete(operation)) return known;
    }
    const [outcome] = await this.lane.search.call('outcomes', this.id, [operation]);
    if (!outcome) throw new ShoalError('unavailable', `shard ${this.name} has no record of the write: send it again`);
    return encode(outcome);
  }

  private async prepare(applied: number): Promise<void> {
    const { first } = await this.log.open(applied, this.membership.alone && !this.progress.parent);
    if (first > applied + 1)
      throw new ShoalError('behind', `its log starts at ${first}, and it has applied ${applied}`);
  }

  private catchUpWithParent(): void {
    this.catchingUp ??= this.catchUp().then(
      () => (this.caughtUp = true),
      () => (this.catchingUp = undefined),
    );
  }

  private async apply(records: LogRecord[]): Promise<void> {
    // A view would drag the whole of the socket's buffer to the thread.
    const waiting = records.map(({ position, bytes }) => ({ position, bytes: new Uint8Array(bytes) }));
    while (waiting.length > 0) {
      await this.gate.admit(waiting[0].position);
      const admitted = waiting.splice(0, waiting.findLastIndex(({ position }) => position <= this.gate.limit) + 1);
      const bytes = admitted.reduce((sum, record) => sum + record.bytes.length, 0);
      await (this.writing = this.write(admitted, bytes)).finally(() => (this.writing = undefined));
    }
  }

  private async write(records: LogRecord[], bytes: number): Promise<void> {
    let progress: Progress;
    try {
      const applied = await this.lane.write.call('apply', this.id, records);
      progress = applied.progress;
      this.outcomes = [applied.outcomes, ...this.outcomes.slice(0, 1)];
    } catch (error) {
      this.stall(error);
      throw error;
    }
    this.stalled = undefined;
    this.advance(progress, bytes);
    while (progress.segments > MOST_SEGMENTS && (await this.merging.nextStep())) {
      progress = await this.lane.write.call('progress', this.id);
    }
  }

  private advance(progress: Progress, bytes: number): void {
    const textBytes = progress.lastSerial > this.progress.lastSerial ? bytes : 0;
    this.progress = progress;
    this.waits.advance(progress.position);
    if (progress.parent && progress.phase !== 'open') this.site.trouble('sealed', 'its parent is sealed');
    if (progress.segments > 0) this.merging.wake(textBytes);
    this.reconsider(bytes);
  }

  private stall(error: unknown): void {
    const full = /no space left|quota exceeded|file too large/i.test(messageOf(error));
    this.stalled = { code: full ? 'diskFull' : toFailure(error).code, message: messageOf(error) };
    this.waits.failAll(this.notApplied());
  }

  private report(what: string, error: unknown): void {
    if (hasCode(error, 'damaged')) return this.site.trouble('damaged', error.message);
    if (needsReopening(error)) this.site.trouble('unusable', messageOf(error));
    if (!hasCode(error, 'behind')) return this.surroundings.logger.warn(`${this.name} ${what}: ${messageOf(error)}`);
    this.stall(error);
    this.site.trouble('behind', error.message);
  }

  private checkOpen(): void {
    if (this.closed) throw this.isClosed();
  }

  private isClosed(): ShoalError {
    return new ShoalError('behind', `shard ${this.name} has been closed`);
  }

  private notApplied(): ShoalError {
    const reason = this.stalled?.message ?? 'the log does not arrive';
    const message = `the write is in the log of shard ${this.name}, but not applied yet: ${reason}`;
    return new ShoalError(this.stalled?.code === 'behind' ? 'behind' : 'unavailable', message);
  }
}
