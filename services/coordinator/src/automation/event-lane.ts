import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, sizeOfDocument, type Collection, type QueuedEvent, type SettleEvents } from '@shoal/core';
import { readShards } from '../cluster/shard-reads.js';
import type { Context } from '../context.js';
import type { Courier } from './courier.js';
import type { Delivery } from './delivery.js';
import { scoreOf, triggerDelivery, webhookDelivery } from './event-deliveries.js';
import { findMatches, type Match } from './rule-search.js';
import { findRule, findWebhook, isRunning, type Rule } from './rules.js';

/** No more is read while this much is under way. */
const WINDOW = { events: 64, bytes: 2 * 1024 * 1024 };
const POLL_MS = 200;
const PAUSE_MS = 2000;
/** Events that have failed are gone through again after a wait that doubles from the first of these to the second. */
const ROUND_MS = [30_000, 3_600_000];

export interface Queue {
  collection: string;
  shard: string;
  subscriber: string;
}

/**
 * Works through one subscriber's events in one shard. An event leaves the shard only when it is done with, so a crash
 * repeats deliveries and loses none. One that fails stays behind for a later round, and holds up no other.
 */
export class EventLane {
  private readonly context: Context;
  private readonly courier: Courier;
  private readonly queue: Queue;
  private readonly signal: AbortSignal;
  private readonly roundMs: number[];
  /** By serial. */
  private readonly underWay: Map<number, { bytes: number; round: number }> = new Map();
  private readonly settled: Pick<SettleEvents, 'done' | 'matched'> = { done: [], matched: [] };
  private wake: (() => void) | undefined;
  /** The last serial read in this round, and in any. */
  private after: number = 0;
  private newest: number = 0;
  private round: number = 0;
  private nextRoundAt: number = Infinity;

  constructor(context: Context, courier: Courier, queue: Queue, signal: AbortSignal, roundMs: number[] = ROUND_MS) {
    this.context = context;
    this.courier = courier;
    this.queue = queue;
    this.signal = signal;
    this.roundMs = roundMs;
  }

  /** Ends when it is aborted, or has nothing under way and nothing to try again. */
  async run(isWanted: () => boolean): Promise<void> {
    while (!this.signal.aborted) {
      try {
        await this.settle();
        const found = this.hasRoom() ? await this.takeMore() : 0;
        if (this.underWay.size + this.settled.done.length === 0 && !isWanted()) return;
        if (found === 0) await this.pause();
      } catch (error) {
        if (this.signal.aborted) return;
        this.context.logger.warn(`events for ${this.queue.subscriber} wait: ${messageOf(error)}`);
        await sleep(PAUSE_MS, undefined, { signal: this.signal }).catch(() => {});
      }
    }
  }

  private hasRoom(): boolean {
    const bytes = [...this.underWay.values()].reduce((sum, each) => sum + each.bytes, 0);
    return this.underWay.size < WINDOW.events && bytes < WINDOW.bytes;
  }

  /** For a moment, or until half of the window is free. */
  private pause(): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, POLL_MS);
      this.wake = this.hasRoom() ? undefined : () => (clearTimeout(timer), resolve());
    });
  }

  private async takeMore(): Promise<number> {
    const { context, queue } = this;
    const { collection, shard, subscriber } = queue;
    const { catalog } = context.cluster;
    // Another coordinator may have made or enabled it, and written for it, a moment ago.
    if (!this.isLive()) await catalog.sync();
    const [trigger, isLive] = [findRule(catalog, subscriber), this.isLive()];
    if (performance.now() >= this.nextRoundAt || (!isLive && this.nextRoundAt < Infinity)) {
      [this.after, this.nextRoundAt] = [0, Infinity];
      this.round++;
    }

    const embedded = isLive && Boolean(trigger?.query) && (trigger?.searchType ?? 'fts') !== 'fts';
    // An embedding may never come, and the queue must not grow for ever.
    const embeddedSince = embedded ? this.givenUpBefore() : undefined;
    const target = { collection, shards: ({ shards }: Collection) => shards.filter(({ id }) => id === shard) };
    const read = await readShards(context.reads, target, 'events', () => ({
      subscriber,
      after: this.after,
      embeddedSince,
    }));
    const found = read?.answers.get(shard) ?? [];
    if (this.hasRecovered(found)) this.round = 0;
    const events = found.filter(({ serial }) => !this.underWay.has(serial) && !this.settled.done.includes(serial));
    if (!isLive) this.settled.done.push(...events.map(({ serial }) => serial));
    else if (!trigger) for (const event of events) this.start(event, webhookDelivery(subscriber, collection, event));
    else await this.evaluate(trigger, events);
    if (trigger && !isLive && events.length > 0) {
      this.courier.skip(subscriber, `${events.length} events came while it, or SHOAL_TRIGGERS, was turned off`);
    }
    this.after = found.at(-1)?.serial ?? this.after;
    this.newest = Math.max(this.newest, this.after);
    return found.length;
  }

  private isLive(): boolean {
    const { cluster, settings } = this.context;
    const trigger = findRule(cluster.catalog, this.queue.subscriber);
    if (trigger) return trigger.enabled && isRunning(settings, 'trigger');
    return findWebhook(cluster.catalog, this.queue.subscriber) !== undefined;
  }

  /** Whether all that had failed is done with, so that the next failure starts from the shortest wait again. */
  private hasRecovered(found: QueuedEvent[]): boolean {
    const isRetrying = [...this.underWay.values()].some(({ round }) => round > 0);
    return this.nextRoundAt === Infinity && !isRetrying && found.every(({ serial }) => serial > this.newest);
  }

  /** One search serves all these events, since it begins after every copy has the last of them. */
  private async evaluate(trigger: Rule, events: QueuedEvent[]): Promise<void> {
    const { collection } = this.queue;
    let matches: Match[] = [];
    const searches = Boolean(trigger.query) && events.some(({ score }) => score === undefined);
    // They were read from one copy, and the search may go to another. A commit ends when all have caught up with it.
    if (searches) await this.commit({ done: [], matched: [] });
    try {
      if (searches) matches = await findMatches(this.context, trigger);
    } catch (error) {
      if (!events.every((event) => this.isTooOld(event))) {
        this.postpone();
        return this.courier.skip(
          trigger.id,
          `its search failed, and will be tried again: ${messageOf(error)}`,
          'error',
        );
      }
      this.settled.done.push(...events.map(({ serial }) => serial));
      return this.courier.skip(trigger.id, `its search failed, and is given up: ${messageOf(error)}`, 'error');
    }
    for (const event of events) {
      const score = event.score ?? scoreOf(trigger, collection, event, matches);
      if (score === undefined) this.settled.done.push(event.serial);
      else this.start(event, triggerDelivery(trigger, collection, event, score), score);
    }
  }

  private start(event: QueuedEvent, delivery: Delivery, score?: number): void {
    const { serial } = event;
    const isLast = this.isTooOld(event);
    // An event that is overdue gets one attempt, or a dead target's backlog would drain at a few events a second.
    const round = Math.max(serial > this.newest ? 0 : this.round, Number(isLast));
    const errand = {
      subscriber: this.queue.subscriber,
      delivery,
      round,
      isLast,
      onFirstFailure: () => score === undefined || score === event.score || this.settled.matched.push([serial, score]),
    };
    this.underWay.set(serial, { bytes: sizeOfDocument(event.document), round });
    void this.courier
      .deliver(errand, this.signal)
      .catch(() => false)
      .then((isDone) => {
        if (isDone) this.settled.done.push(serial);
        else this.postpone();
        this.underWay.delete(serial);
        if (this.underWay.size <= WINDOW.events / 2) this.wake?.();
      });
  }

  private isTooOld({ time }: QueuedEvent): boolean {
    return time <= this.givenUpBefore();
  }

  private givenUpBefore(): number {
    return Date.now() - 1000 * this.context.settings.webhookGiveUp;
  }

  private postpone(): void {
    const [first, longest] = this.roundMs;
    this.nextRoundAt = Math.min(this.nextRoundAt, performance.now() + Math.min(first * 2 ** this.round, longest));
  }

  private async settle(): Promise<void> {
    const [done, matched] = [[...this.settled.done], [...this.settled.matched]];
    if (done.length + matched.length === 0) return;
    await this.commit({ done, matched });
    this.settled.done.splice(0, done.length);
    this.settled.matched.splice(0, matched.length);
  }

  private async commit({ done, matched }: Pick<SettleEvents, 'done' | 'matched'>): Promise<void> {
    const { cluster, writes } = this.context;
    const collection = cluster.catalog.collection(this.queue.collection);
    const shard = collection?.shards.find(({ id }) => id === this.queue.shard);
    const change: SettleEvents = { kind: 'settleEvents', subscriber: this.queue.subscriber, done, matched };
    if (collection && shard) await writes.submitOwn(collection, shard, change);
  }
}
