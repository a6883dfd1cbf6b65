/** One thing that a segment keeps in the cache. */
export interface CacheSlot {
  readonly bytes: number;
  /** Whether it has been used since the last call. */
  wasUsed(): boolean;
  evicted(): void;
}

/** What the objects around a cached value cost. */
const SLOT_BYTES = 768;
/** Whatever is held, this share of the budget is left for what can be read again. */
const LEAST_SHARE = 1 / 4;

/** Keeps verified blocks within a budget, by second chance: a hit costs one store and no lookup. */
export class BlockCache {
  private readonly budget: number;
  private readonly slots: Set<CacheSlot> = new Set();
  /** Stands before the oldest slot. A new iterator would step over every place that has been emptied. */
  private oldest: Iterator<CacheSlot, undefined> = this.slots.values();
  private cached: number = 0;
  private held: number = 0;

  constructor(budgetBytes: number) {
    this.budget = budgetBytes;
  }

  get bytes(): number {
    return this.cached + this.held;
  }

  admit(slot: CacheSlot): void {
    this.cached += slot.bytes + SLOT_BYTES;
    this.makeRoom();
    this.slots.add(slot);
  }

  /**
   * Counts memory that is never evicted, or with a negative number takes it off. That is for what each query needs of
   * a whole segment: were it evicted, a shard just past the budget would build it again for every query.
   */
  hold(bytes: number): void {
    this.held += bytes;
    this.makeRoom();
  }

  evict(slot: CacheSlot): void {
    if (this.slots.delete(slot)) this.cached -= slot.bytes + SLOT_BYTES;
    slot.evicted();
  }

  private makeRoom(): void {
    const room = Math.max(this.budget - this.held, this.budget * LEAST_SHARE);
    while (this.cached > room && this.slots.size > 0) {
      const slot = this.oldest.next().value;
      if (!slot) this.oldest = this.slots.values();
      else if (!slot.wasUsed()) this.evict(slot);
      else if (this.slots.delete(slot)) this.slots.add(slot);
    }
  }
}
