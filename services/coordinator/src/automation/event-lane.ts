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
  /** By serial, with their sizes. */
  private readonly underWay: Map<number, number> = new Map();
  private readonly settled: Pick<SettleEvents, 'done' | 'matched'> = { done: [], matched: [] };
  private wake: (() => void) | undefined;
  /** The last serial read in this round, and in any. */
  private after: number = 0;
  private newest: number = 0;
  private round: number = 0;
  private nextRoundAt: number = Infinity;

  constructor(context: Context, courier: Courier, queue: Queue, signal: AbortSignal) {
    this.context = context;
    this.courier = courier;
    this.queue = queue;
    this.signal = signal;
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
    const bytes = [...this.underWay.values()].reduce((sum, size) => sum + size, 0);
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
    const isKnown = (): boolean => (findRule(catalog, subscriber) ?? findWebhook(catalog, subscriber)) !== undefined;
    // Another coordinator may have made it, and written for it, a moment ago.
    if (!isKnown()) await catalog.sync();
    const trigger = findRule(catalog, subscriber);
    const isLive = trigger ? trigger.enabled && isRunning(context.settings, 'trigger') : isKnown();
    if (performance.now() >= this.nextRoundAt || (!isLive && this.nextRoundAt < Infinity)) {
      [this.after, this.nextRoundAt] = [0, Infinity];
      this.round++;
    }

    const embedded = isLive && Boolean(trigger?.query) && (trigger?.searchType ?? 'fts') !== 'fts';
    const target = { collection, shards: ({ shards }: Collection) => shards.filter(({ id }) => id === shard) };
    const read = await readShards(context.reads, target, 'events', () => ({ subscriber, after: this.after, embedded }));
    const found = read?.answers.get(shard) ?? [];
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

  /** One search serves all these events, since it begins after the last of them was written. */
  private async evaluate(trigger: Rule, events: QueuedEvent[]): Promise<void> {
    const { collection } = this.queue;
    let matches: Match[] = [];
    try {
      if (trigger.query && events.some(({ score }) => score === undefined))
        matches = await findMatches(this.context, trigger);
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
    const errand = {
      subscriber: this.queue.subscriber,
      delivery,
      round: serial > this.newest ? 0 : this.round,
      isLast: this.isTooOld(event),
      onFirstFailure: () => score === undefined || this.settled.matched.push([serial, score]),
    };
    this.underWay.set(serial, sizeOfDocument(event.document));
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
    return Date.now() - time >= 1000 * this.context.settings.webhookGiveUp;
  }

  private postpone(): void {
    const [first, longest] = ROUND_MS;
    this.nextRoundAt = Math.min(this.nextRoundAt, performance.now() + Math.min(first * 2 ** this.round, longest));
  }

  private async settle(): Promise<void> {
    const { cluster, writes } = this.context;
    const [done, matched] = [[...this.settled.done], [...this.settled.matched]];
    if (done.length + matched.length === 0) return;
    const collection = cluster.catalog.collection(this.queue.collection);
    const shard = collection?.shards.find(({ id }) => id === this.queue.shard);
    const change: SettleEvents = { kind: 'settleEvents', subscriber: this.queue.subscriber, done, matched };
    if (collection && shard) await writes.submitOwn(collection, shard, change);
    this.settled.done.splice(0, done.length);
    this.settled.matched.splice(0, matched.length);
  }
}
