import { setTimeout as sleep } from 'node:timers/promises';
import { newId } from '@shoal/bus';
import { ShoalError, messageOf, type DocumentWrite, type MetaFilter } from '@shoal/core';
import type { Context } from '../context.js';
import { listPage } from '../operations/listing.js';
import type { Attempt } from './delivery.js';

/** Entries are documents of a hidden collection, which gives them filters, expiry, copies and backups. */
const COLLECTION = '\0automation-log';
const GATHER_MS = 100;
const MOST_WAITING = 10_000;
/** Keys count down from here, so that the order of ids is the newest first. */
const LAST_MILLISECOND = 2 ** 48 - 1;

export const LOG_STATUSES = ['success', 'error', 'skipped'] as const;

export interface LogEntry extends Attempt {
  id: string;
  /** Unix seconds. */
  timestamp: number;
  ruleId: string;
  ruleName: string;
  ruleType: string;
  webhookId: string;
  webhookUrl: string;
  status: (typeof LOG_STATUSES)[number];
  /** Zero when none was made. */
  attempt: number;
  deliveryId?: string;
}

export interface LogPage {
  logs: LogEntry[];
  total: number;
  nextCursor?: string;
  hasMore: boolean;
}

/** Writes what came of deliveries, a few entries at a time. It never holds a delivery up. */
export class DeliveryLog {
  private readonly context: Context;
  private waiting: DocumentWrite[] = [];
  private writing: Promise<void> | undefined;
  private lastTime: number = 0;

  constructor(context: Context) {
    this.context = context;
  }

  add(facts: Omit<LogEntry, 'id' | 'timestamp'>): void {
    const { settings, logger } = this.context;
    if (settings.automationLogs === 'off') return;
    if (this.waiting.length >= MOST_WAITING) return logger.warn('the automation log is behind, and leaves entries out');
    const now = Date.now();
    this.lastTime = Math.max(now, this.lastTime + 1);
    const id = (LAST_MILLISECOND - this.lastTime).toString(16) + newId();
    const entry: LogEntry = { id, timestamp: Math.floor(now / 1000), ...facts };
    this.waiting.push({
      key: id,
      lang: 'en',
      meta: filterFor(facts),
      content: JSON.stringify(entry),
      ttl: Math.ceil(settings.automationLogsTtl),
      skipText: true,
      skipEmbedding: true,
    });
    this.writing ??= this.write();
  }

  async flush(): Promise<void> {
    await this.writing;
  }

  private async write(): Promise<void> {
    const { collections, writes, logger } = this.context;
    while (this.waiting.length > 0) {
      await sleep(GATHER_MS);
      const entries = this.waiting.splice(0);
      try {
        if (!this.context.cluster.catalog.collection(COLLECTION)) await collections.ensure(COLLECTION, { shards: 1 });
        await writes.put(COLLECTION, entries, undefined);
      } catch (error) {
        logger.warn(`${entries.length} entries of the automation log are lost: ${messageOf(error)}`);
      }
    }
    this.writing = undefined;
  }
}

function filterFor({ ruleId, status }: { ruleId?: string; status?: string }): MetaFilter {
  return Object.entries({ ruleId, status }).flatMap(([key, value]): MetaFilter => (value ? [[key, [value]]] : []));
}

/** A cursor is the last id and its place. New entries only push that place further on, so no page repeats one. */
export async function readDeliveryLog(
  context: Context,
  { limit, cursor, ...chosen }: { limit: number; cursor?: string; ruleId?: string; status?: string },
): Promise<LogPage> {
  const [, after = '', place = '0'] = /^([\da-f]+)\.(\d{1,9})$/.exec(cursor ?? '') ?? [];
  if (cursor && !after) throw new ShoalError('invalid', 'cursor is not one that these logs gave');
  const logs: LogEntry[] = [];
  for (let offset = Number(place); ;) {
    const request = { collection: COLLECTION, filterMeta: filterFor(chosen), offset, limit };
    const { documents, total } = await listPage(context, request);
    for (const { key, contentMd } of documents) {
      if (logs.length === limit) break;
      offset++;
      if (key > after) logs.push(JSON.parse(contentMd) as LogEntry);
    }
    const hasMore = documents.length > 0 && offset < total;
    if (hasMore && logs.length < limit) continue;
    return { logs, total, hasMore, nextCursor: hasMore ? `${logs[limit - 1].id}.${offset}` : undefined };
  }
}
