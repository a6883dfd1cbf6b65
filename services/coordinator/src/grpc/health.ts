import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { LIMITS, ShoalError, pastLimit } from '@shoal/core';
import { z } from 'zod';
import { bind, type Binding, type Fields, type Invocation } from '../listeners/binding.js';
import { PUBLIC } from '../operations/access-rules.js';
import { defineOperation } from '../operations/operation.js';
import { health } from '../operations/status.js';

const [SERVING, NOT_SERVING, SERVICE_UNKNOWN] = [1, 2, 3];
const WATCH_EVERY_MS = 2000;

const answers = defineOperation({
  summary: 'Tells whether this coordinator answers, or with a service named, whether every shard does.',
  access: PUBLIC,
  input: z.object({}),
  run: () => Promise.resolve({}),
});

/**
 * gRPC's standard health service. Without a name it speaks of this coordinator alone: a balancer that asked about the
 * shards would take every coordinator out of service for one that is down.
 */
export class Health {
  readonly rpcs: Map<string, Binding>;
  private readonly service: string;
  private readonly stopping: AbortController = new AbortController();
  private watchers: number = 0;
  /** Watchers share one check of the shards. */
  private latest: { at: number; status: Promise<number> } | undefined;

  constructor(service: string) {
    this.service = service;
    setMaxListeners(0, this.stopping.signal);
    this.rpcs = new Map([
      ['Check', bind(answers, { output: (_, fields, invocation) => this.check(fields, invocation) })],
      ['Watch', bind(answers, { output: (_, fields, invocation) => this.watch(fields, invocation) })],
    ]);
  }

  /** Tells every watcher, and ends its stream. */
  stop(): void {
    this.stopping.abort();
  }

  private async statusOf({ service }: Fields, { context, call }: Invocation): Promise<number> {
    if (service === undefined) return SERVING;
    if (service !== this.service) return SERVICE_UNKNOWN;
    return (await health.perform(context, {}, call)).status === 'healthy' ? SERVING : NOT_SERVING;
  }

  private async check(fields: Fields, invocation: Invocation): Promise<Fields> {
    const status = await this.statusOf(fields, invocation);
    if (status === SERVICE_UNKNOWN) throw new ShoalError('notFound', `unknown service, available: ${this.service}`);
    return { status };
  }

  private recentStatusOf(fields: Fields, invocation: Invocation): Promise<number> {
    if (fields.service !== this.service) return this.statusOf(fields, invocation);
    if (!this.latest || performance.now() - this.latest.at >= WATCH_EVERY_MS) {
      this.latest = { at: performance.now(), status: this.statusOf(fields, invocation) };
    }
    return this.latest.status;
  }

  private async *watch(fields: Fields, invocation: Invocation): AsyncGenerator<Fields, void> {
    const { signal } = this.stopping;
    let isGone = false;
    invocation.call.onGone?.(() => (isGone = true));
    try {
      if (++this.watchers > LIMITS.eventStreams) {
        throw new ShoalError('overloaded', pastLimit('the number of watchers', this.watchers, 'eventStreams'));
      }
      for (let sent: number | undefined; !isGone && !signal.aborted;) {
        const status = await this.recentStatusOf(fields, invocation);
        if (status !== sent) yield { status: (sent = status) };
        await sleep(WATCH_EVERY_MS, undefined, { signal }).catch(() => undefined);
      }
      yield { status: NOT_SERVING };
    } finally {
      this.watchers--;
    }
  }
}
