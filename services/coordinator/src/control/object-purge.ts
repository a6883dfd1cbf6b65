import { setTimeout as sleep } from 'node:timers/promises';
import { ContentBucket, type Catalog } from '@shoal/bus';
import { messageOf, type AbandonedObjects, type Logger } from '@shoal/core';

const RETRY_MS = 60_000;

/** Empties the buckets' folders of collections that are gone. Every coordinator does, and each step can be repeated. */
export class ObjectPurge {
  private readonly catalog: Catalog;
  private readonly graceMs: number;
  private readonly logger: Logger;
  private readonly underWay: Set<string> = new Set();
  private readonly stopping: AbortController = new AbortController();

  constructor(catalog: Catalog, graceMs: number, logger: Logger) {
    this.catalog = catalog;
    this.graceMs = graceMs;
    this.logger = logger;
    catalog.onCollectionChange((name) => this.consider(name));
    for (const { name } of catalog.entries()) this.consider(name);
  }

  stop(): void {
    this.stopping.abort();
  }

  private consider(name: string): void {
    for (const objects of this.catalog.entry(name)?.abandoned ?? []) {
      if (this.underWay.has(objects.id)) continue;
      this.underWay.add(objects.id);
      void this.keepPurging(name, objects).finally(() => this.underWay.delete(objects.id));
    }
  }

  private async keepPurging(name: string, objects: AbandonedObjects): Promise<void> {
    const { signal } = this.stopping;
    while (!signal.aborted && this.catalog.entry(name)?.abandoned?.some(({ id }) => id === objects.id)) {
      try {
        // Reads and uploads that were under way end meanwhile.
        await sleep(this.graceMs, undefined, { signal });
        const bucket = new ContentBucket(objects);
        for await (const names of bucket.names()) {
          signal.throwIfAborted();
          await bucket.remove(names);
        }
        await this.catalog.forgetAbandoned(name, objects.id);
      } catch (error) {
        if (!signal.aborted) this.logger.warn(`could not remove the contents that ${name} had: ${messageOf(error)}`);
        await sleep(RETRY_MS, undefined, { signal }).catch(() => {});
      }
    }
  }
}
