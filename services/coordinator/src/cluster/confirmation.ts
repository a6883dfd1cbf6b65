import { WorkerSilent, type RequestOf, type WorkerClient } from '@shoal/bus';
import { ShoalError, decode, hasCode, messageOf } from '@shoal/core';
import type { Acknowledgement, Collection, Member, Outcome } from '@shoal/core';
import { PATIENCE_MS, shardsUnavailable } from './cluster.js';

/** A member that takes longer than this is asked to give way, which it does only if it is stuck or gone. */
const SLOW_MS = 500;
const LONGEST_MS = 60_000;

export interface ConfirmationSources {
  /** The shard's workers by the catalog as it is now. Undefined when the shard is gone. */
  placement(): string[] | undefined;
  evict(member: Member): Promise<number | undefined>;
}

/**
 * Waits until a record of a log has been applied by every member of the in-sync set. Each answer carries that set as of
 * the answering copy's position, so it needs nothing from the catalog to be right.
 */
export class Confirmation {
  private readonly client: WorkerClient;
  private readonly collection: Collection;
  private readonly request: RequestOf<'acknowledge'>;
  private readonly sources: ConfirmationSources;
  private readonly startedAt: number = performance.now();
  private readonly asking: Set<string> = new Set();
  private readonly applied: Set<string> = new Set();
  private readonly errors: Map<string, unknown> = new Map();
  private newest: Acknowledgement | undefined;
  private evictedAt: number = 0;
  private changed: () => void = () => {};

  constructor(
    client: WorkerClient,
    collection: Collection,
    request: RequestOf<'acknowledge'>,
    sources: ConfirmationSources,
  ) {
    this.client = client;
    this.collection = collection;
    this.request = request;
    this.sources = sources;
  }

  run(): Promise<Outcome> {
    return new Promise((resolve, reject) => {
      let timer: NodeJS.Timeout | undefined;
      const round = (pause: number): void => {
        timer = setTimeout(round, pause, Math.min(2 * pause, 200));
        this.askAndEvict();
        this.changed();
      };
      this.changed = () => {
        const failure = this.newest && this.lagging().length === 0 ? undefined : this.hopeless();
        if (!failure && (!this.newest || this.lagging().length > 0)) return;
        clearTimeout(timer);
        this.changed = () => {};
        if (failure) reject(failure);
        else if (this.newest) resolve(decode<Outcome>(this.newest.outcome));
      };
      round(20);
    });
  }

  private lagging(): Member[] {
    return this.newest?.members.filter(({ worker }) => !this.applied.has(worker)) ?? [];
  }

  private askAndEvict(): void {
    const lagging = this.lagging();
    const workers = new Set([
      ...(this.sources.placement() ?? []),
      ...lagging.map(({ worker }) => worker),
      ...this.applied,
    ]);
    for (const worker of workers) {
      // One that has answered is asked again for a newer set, but not while all is going well.
      if (!this.asking.has(worker) && (!this.applied.has(worker) || this.isTroubled(lagging))) void this.ask(worker);
    }
    for (const member of lagging) {
      if (!this.isTroubled([member])) continue;
      void this.sources.evict(member).then((position = 0) => (this.evictedAt = Math.max(this.evictedAt, position)));
    }
  }

  private isTroubled(members: Member[]): boolean {
    return performance.now() - this.startedAt > SLOW_MS || members.some(({ worker }) => this.errors.has(worker));
  }

  private async ask(worker: string): Promise<void> {
    this.asking.add(worker);
    try {
      const position = Math.max(this.request.position, this.evictedAt);
      const answer = await this.client.call(worker, 'acknowledge', { ...this.request, position }, LONGEST_MS);
      this.applied.add(worker);
      this.errors.delete(worker);
      if (!this.newest || answer.position > this.newest.position) this.newest = answer;
    } catch (error) {
      this.errors.set(worker, error);
    }
    this.asking.delete(worker);
    this.changed();
  }

  /** Why to stop waiting, if there is a reason. */
  private hopeless(): Error | undefined {
    const placement = this.sources.placement();
    if (!placement) return new ShoalError('stale', `shard ${this.request.shard} is gone`);
    const errors = placement.map((worker) => this.errors.get(worker));
    const waited = performance.now() - this.startedAt;
    if (!this.newest && errors.every((error) => error !== undefined)) {
      const [first] = errors;
      const mayPass = (error: unknown): boolean => error instanceof WorkerSilent || hasCode(error, 'behind');
      if (!errors.some(mayPass)) return first as Error;
      if (waited > PATIENCE_MS) return this.unconfirmed(messageOf(first));
    }
    return waited > LONGEST_MS ? this.unconfirmed('a copy is too slow') : undefined;
  }

  private unconfirmed(reason: string): ShoalError {
    const fate = 'The write is in its log, and will be applied when it is back';
    return shardsUnavailable(this.collection, [this.request.shard], `${reason}. ${fate}`);
  }
}
