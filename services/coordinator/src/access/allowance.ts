import { isIPv6 } from 'node:net';
import { ShoalError } from '@shoal/core';
import ipaddr from 'ipaddr.js';

/** Past this many callers in one period, those seen longest ago are forgotten. */
const REMEMBERED = 100_000;

/** A refusal that says when to come back. */
export class TooManyRequests extends ShoalError {
  readonly retryAfterSeconds: number;

  constructor(message: string, waitMs: number) {
    super('tooManyRequests', message);
    this.retryAfterSeconds = Math.ceil(waitMs / 1000);
  }
}

/** One IPv6 host has a whole /64 to choose addresses from. */
export function networkOf(address: string): string {
  if (!address.includes(':') || !isIPv6(address)) return address.slice(0, 64);
  const parsed = ipaddr.process(address.split('%')[0]);
  return parsed.kind() === 'ipv4' ? parsed.toString() : `${parsed.toByteArray().slice(0, 8).join('.')}/64`;
}

/** Token buckets by name. Each holds one period's worth, and fills again evenly over a period. */
export class Allowance {
  private readonly periodMs: number;
  private readonly now: () => number;
  /** How much of each bucket was used, and when. Two generations, so that forgetting costs nothing. */
  private recent: Map<string, { used: number; at: number }> = new Map();
  private earlier: Map<string, { used: number; at: number }> = new Map();
  private turnedAt: number;

  constructor(periodMs: number, now: () => number = () => performance.now()) {
    this.periodMs = periodMs;
    this.now = now;
    this.turnedAt = now();
  }

  /** How long until `name` has a token. 0 when it has one now. */
  waitMs(name: string, perPeriod: number): number {
    return (Math.max(0, this.used(name, perPeriod, this.now()) + 1 - perPeriod) * this.periodMs) / perPeriod;
  }

  spend(name: string, perPeriod: number): void {
    const at = this.now();
    const used = this.used(name, perPeriod, at) + 1;
    if (at - this.turnedAt > this.periodMs || this.recent.size >= REMEMBERED) {
      this.earlier = this.recent;
      this.recent = new Map();
      this.turnedAt = at;
    }
    this.recent.set(name, { used, at });
  }

  private used(name: string, perPeriod: number, now: number): number {
    const bucket = this.recent.get(name) ?? this.earlier.get(name);
    return bucket ? Math.max(0, bucket.used - ((now - bucket.at) * perPeriod) / this.periodMs) : 0;
  }
}
