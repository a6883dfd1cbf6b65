import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Duty } from '@shoal/bus';
import { messageOf } from '@shoal/core';
import type { Context } from '../context.js';
import { Courier } from './courier.js';
import { runCron } from './cron-run.js';
import { DeliveryLog } from './delivery-log.js';
import { EventLane, type Queue } from './event-lane.js';
import { allRules, isRunning } from './rules.js';

const TICK_MS = 250;
const RELEASE_MS = 1000;

type Task = (signal: AbortSignal) => Promise<void>;

/** Runs the cluster's deliveries and crons, in whichever coordinator holds the duty. All its state is elsewhere. */
export class Dispatcher {
  private readonly context: Context;
  private readonly duty: Duty;
  private readonly log: DeliveryLog;
  private readonly courier: Courier;
  private readonly running: Map<string, AbortController> = new Map();
  private readonly stopping: AbortController = new AbortController();
  private wanted: Map<string, Task> = new Map();

  constructor(context: Context) {
    this.context = context;
    this.duty = new Duty(context.cluster.connection, 'automation');
    this.log = new DeliveryLog(context);
    this.courier = new Courier(context, this.log);
    // One in read mode changes nothing, and taking an event out of its shard is a change.
    if (context.settings.mode !== 'read') void this.run();
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    for (const task of this.running.values()) task.abort();
    const ending = Promise.allSettled([this.duty.release(), this.log.flush()]);
    await Promise.race([ending, sleep(RELEASE_MS, undefined, { ref: false })]);
  }

  private async run(): Promise<void> {
    const { signal } = this.stopping;
    while (!signal.aborted) {
      try {
        this.wanted = new Map([...this.lanes(), ...this.crons()]);
        if (this.wanted.size + this.running.size > 0) await this.duty.claim();
      } catch (error) {
        if (!signal.aborted) this.context.logger.warn(`deliveries wait: ${messageOf(error)}`);
      }
      if (!signal.aborted) this.reconcile();
      await sleep(TICK_MS, undefined, { signal }).catch(() => {});
    }
  }

  private reconcile(): void {
    const { held } = this.duty;
    // A lane ends by itself, once it has settled what it has under way.
    for (const [key, task] of this.running)
      if (!held || (key.startsWith('cron') && !this.wanted.has(key))) task.abort();
    for (const [key, start] of held ? this.wanted : []) {
      if (this.running.has(key)) continue;
      const task = new AbortController();
      setMaxListeners(0, task.signal);
      this.running.set(key, task);
      void start(task.signal)
        .catch((error: unknown) => task.signal.aborted || this.context.logger.warn(`a cron waits: ${messageOf(error)}`))
        .finally(() => (task.abort(), this.running.delete(key)));
    }
  }

  /** One for each queue that a copy has reported. */
  private *lanes(): Iterable<[string, Task]> {
    const { catalog, monitor } = this.context.cluster;
    for (const { name: collection, shards } of catalog.collections()) {
      for (const { id: shard, workers } of shards) {
        for (const [subscriber] of workers.flatMap((worker) => monitor.replica(worker, shard)?.outbox ?? [])) {
          const queue: Queue = { collection, shard, subscriber };
          const key = `lane ${shard} ${subscriber}`;
          yield [
            key,
            (signal) => new EventLane(this.context, this.courier, queue, signal).run(() => this.wanted.has(key)),
          ];
        }
      }
    }
  }

  /** A cron that is changed gets another key, and so starts afresh. */
  private *crons(): Iterable<[string, Task]> {
    if (!isRunning(this.context.settings, 'cron')) return;
    for (const cron of allRules(this.context.cluster.catalog)) {
      if (cron.type !== 'cron' || !cron.enabled) continue;
      yield [`cron ${JSON.stringify(cron)}`, (signal) => runCron(this.context, this.courier, cron, signal)];
    }
  }
}
