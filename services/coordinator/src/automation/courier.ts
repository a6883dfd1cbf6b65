import { setTimeout as sleep } from 'node:timers/promises';
import type { Context } from '../context.js';
import { attemptDelivery, type Attempt, type Delivery } from './delivery.js';
import type { DeliveryLog, LogEntry } from './delivery-log.js';
import { findRule, findWebhook, targetOf, type Target } from './rules.js';
import { withoutPassword } from './secrets.js';

/** Requests that may be open to one target, from all shards and rules together. */
const AT_ONCE = 8;
/** MDDB's: the waits before each of the first four attempts. */
const FIRST_WAITS_MS = [0, 1000, 5000, 15_000];

export interface Errand {
  /** The webhook, trigger or cron. */
  subscriber: string;
  delivery: Delivery;
  /** Zero for the first four attempts. Each later round is one more. */
  round: number;
  /** Whether a failure of this round is final. */
  isLast: boolean;
  onFirstFailure?: () => void;
}

/** Makes deliveries, with their retries, and logs what came of them. A slow target waits only for itself. */
export class Courier {
  private readonly context: Context;
  private readonly log: DeliveryLog;
  private readonly firstWaitsMs: number[];
  private readonly lines: Map<string, { open: number; waiting: (() => void)[] }> = new Map();

  constructor(context: Context, log: DeliveryLog, firstWaitsMs: number[] = FIRST_WAITS_MS) {
    this.context = context;
    this.log = log;
    this.firstWaitsMs = firstWaitsMs;
  }

  /** True when the delivery needs no further round. Rejects only when it is aborted. */
  async deliver(
    { subscriber, delivery, round, isLast, onFirstFailure }: Errand,
    signal: AbortSignal,
  ): Promise<boolean> {
    const waits = round === 0 ? this.firstWaitsMs : [0];
    for (const [index, wait] of waits.entries()) {
      if (wait > 0) await sleep(wait, undefined, { signal });
      const made = await this.attempt(subscriber, delivery, signal);
      if (typeof made === 'string') {
        this.skip(subscriber, made);
        return true;
      }
      const { target, result } = made;
      const attempt = round === 0 ? index + 1 : this.firstWaitsMs.length + round;
      if (result.error === undefined) {
        // As in MDDB, only rules log their successes: a webhook would add an entry for every write.
        if (delivery.values || round > 0) this.record(subscriber, 'success', result, { attempt, target, delivery });
        return true;
      }
      signal.throwIfAborted();
      if (index === 0) onFirstFailure?.();
      if (index < waits.length - 1 || (round > 0 && !isLast)) continue;
      const error = `${result.error}; ${isLast ? 'given up' : 'it will be tried again'}`;
      this.context.logger.warn(`deliveries for ${subscriber} fail: ${error}`);
      this.record(subscriber, 'error', { ...result, error }, { attempt, target, delivery });
    }
    return isLast;
  }

  /** Logs that a rule has not fired, or could not. */
  skip(subscriber: string, reason: string, status: 'skipped' | 'error' = 'skipped'): void {
    this.record(subscriber, status, { httpStatus: 0, durationMs: 0, error: reason }, { attempt: 0 });
  }

  /** A string says why none was made. A target may be changed or deleted while a delivery waits in its line. */
  private async attempt(
    subscriber: string,
    delivery: Delivery,
    signal: AbortSignal,
  ): Promise<{ target: Target; result: Attempt } | string> {
    const awaited = this.findTarget(subscriber);
    if (typeof awaited === 'string') return awaited;
    return this.inLine(awaited.id, async () => {
      const target = this.findTarget(subscriber);
      if (typeof target === 'string') return target;
      return { target, result: await attemptDelivery(this.context.outbound, target, delivery, signal) };
    });
  }

  private findTarget(subscriber: string): Target | string {
    const { catalog } = this.context.cluster;
    const rule = findRule(catalog, subscriber);
    if (rule) return rule.enabled ? targetOf(catalog, rule) : 'the rule is not enabled';
    return findWebhook(catalog, subscriber) ?? 'it has been deleted';
  }

  private record(
    ruleId: string,
    status: LogEntry['status'],
    result: Attempt,
    { attempt, target, delivery }: { attempt: number; target?: Target; delivery?: Delivery },
  ): void {
    const rule = findRule(this.context.cluster.catalog, ruleId);
    this.log.add({
      ruleId,
      ruleName: rule?.name ?? '',
      ruleType: rule?.type ?? 'webhook',
      webhookId: target?.id ?? rule?.webhookId ?? '',
      webhookUrl: target ? withoutPassword(target.url) : '',
      status,
      ...result,
      attempt,
      deliveryId: delivery?.id,
    });
  }

  private async inLine<T>(target: string, request: () => Promise<T>): Promise<T> {
    const line = this.lines.get(target) ?? { open: 0, waiting: [] };
    this.lines.set(target, line);
    if (++line.open > AT_ONCE) await new Promise<void>((resolve) => line.waiting.push(resolve));
    try {
      return await request();
    } finally {
      if (--line.open === 0) this.lines.delete(target);
      line.waiting.shift()?.();
    }
  }
}
