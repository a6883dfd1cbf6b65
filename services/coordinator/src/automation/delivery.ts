import { createHash, createHmac } from 'node:crypto';
import { messageOf } from '@shoal/core';
import type { Outbound } from '../outbound/outbound.js';
import type { Target } from './rules.js';
import { fillHeader, fillUrl, type TemplateValues } from './templates.js';

const ATTEMPT_MS = 10_000;

/** One message for one target. */
export interface Delivery {
  /** The same in every attempt, from any coordinator. */
  id: string;
  payload: { event: string; timestamp: number; [field: string]: unknown };
  /** Names the rule that fired. */
  headers?: Record<string, string>;
  /** For templates. Without them, the target's URL is taken as it is. */
  values?: TemplateValues;
}

export interface Attempt {
  /** Zero when there was no reply. */
  httpStatus: number;
  durationMs: number;
  /** Absent after a 2xx. It has nothing of the URL but its origin, since the rest may be a secret. */
  error?: string;
}

export function deliveryId(...parts: (string | number)[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 32);
}

/** Never rejects. */
export async function attemptDelivery(
  outbound: Outbound,
  target: Target,
  { id, payload, headers: own, values }: Delivery,
  signal: AbortSignal,
): Promise<Attempt> {
  const startedAt = performance.now();
  const ended = (httpStatus: number, error?: string): Attempt => {
    return { httpStatus, durationMs: Math.round(performance.now() - startedAt), error };
  };
  try {
    const { method = 'POST', secret } = target;
    const body = JSON.stringify(payload);
    const all = new Map([
      ...(values ?? []),
      ['event', payload.event],
      ['timestamp', String(payload.timestamp)],
      ['webhook.id', target.id],
    ]);
    const headers: Record<string, string> = {
      'content-type': 'application/json',
      'x-mddb-event': payload.event,
      'x-mddb-webhook-id': target.id,
      ...own,
      ...Object.fromEntries(
        (target.headers ?? []).map(([name, value]) => [name.toLowerCase(), fillHeader(value, all)]),
      ),
      'x-shoal-delivery-id': id,
    };
    if (secret !== undefined) headers['x-shoal-signature'] = sign(secret, id, body);
    const url = values ? fillUrl(target.url, all) : target.url;
    const { status } = await outbound.send({
      url,
      method,
      headers,
      body,
      timeoutMs: ATTEMPT_MS,
      keepAlive: true,
      signal,
    });
    return ended(status, status >= 200 && status < 300 ? undefined : `the target answered ${status}`);
  } catch (error) {
    return ended(0, messageOf(error));
  }
}

/** The time is that of the attempt, so that a receiver can refuse an old request that is played again. */
function sign(secret: string, id: string, body: string): string {
  const time = Math.floor(Date.now() / 1000);
  return `t=${time},v1=${createHmac('sha256', secret).update(`${id}.${time}.`).update(body).digest('hex')}`;
}
