/** A segment's place for one block, or for something worked out from its blocks. */
export interface CacheSlot<T = unknown> {
  readonly bytes: number;
  value: T | undefined;
  /** Set by each use, and cleared as the cache passes over. */
  used: boolean;
  evicted?(): void;
}

/** Keeps verified blocks within a budget, by second chance: a hit costs one store and no lookup. */
export class BlockCache {
  private readonly budget: number;
  private readonly slots: Set<CacheSlot> = new Set();
  private bytes: number = 0;

  constructor(budgetBytes: number) {
    this.budget = budgetBytes;
  }

  admit<T>(slot: CacheSlot<T>, value: T): T {
    this.bytes += slot.bytes;
    for (const oldest of this.slots) {
      if (this.bytes <= this.budget) break;
      if (oldest.used) {
        oldest.used = false;
        this.slots.delete(oldest);
        this.slots.add(oldest);
      } else this.evict(oldest);
    }
    this.slots.add(slot);
    return (slot.value = value);
  }

  evict(slot: CacheSlot): void {
    if (this.slots.delete(slot)) this.bytes -= slot.bytes;
    slot.value = undefined;
    slot.evicted?.();
  }
}
