import type { LooseObject } from '@shoal/core';
import type { Tables } from './shard-store.js';

const NOTHING = new Uint8Array(0);

/** Counts the documents and revisions that refer to each object of a bucket. */
export class ObjectTable {
  /** The time of the change that is being applied. Without one, objects are not this shard's to remove. */
  time: number | undefined;
  private readonly tables: Tables;
  private used: boolean | undefined;

  constructor(tables: Tables) {
    this.tables = tables;
  }

  /** False for a shard that has no objects. Ask only in a write. */
  get inUse(): boolean {
    return (this.used ??= this.tables.objects.keys({ limit: 1 }, {}).length > 0);
  }

  retain(name: string): void {
    this.used = true;
    this.tables.objects.put(name, (this.tables.objects.get(name, {}) ?? 0) + 1);
  }

  release(name: string): void {
    const left = this.tables.objects.require(name, {}) - 1;
    if (left > 0) return this.tables.objects.put(name, left);
    this.tables.objects.remove(name);
    this.noteIfLoose(name);
  }

  noteIfLoose(name: string): void {
    if (this.time === undefined || this.tables.objects.bytes(name, {})) return;
    this.tables.looseObjects.putBytes([this.time, name], NOTHING);
  }

  settle(objects: LooseObject[]): void {
    for (const key of objects) this.tables.looseObjects.remove(key);
  }
}
