import type { TermBlock } from './term-block.js';

/** A segment's place for one dictionary block. */
export interface BlockSlot {
  readonly bytes: number;
  block: TermBlock | undefined;
  /** Set by each use, and cleared as the cache passes over. */
  used: boolean;
}

/** Keeps verified dictionary blocks within a budget, by second chance: a hit costs one store and no lookup. */
export class BlockCache {
  private readonly budget: number;
  private readonly slots: Set<BlockSlot> = new Set();
  private bytes: number = 0;

  constructor(budgetBytes: number) {
    this.budget = budgetBytes;
  }

  admit(slot: BlockSlot, block: TermBlock): void {
    this.bytes += slot.bytes;
    for (const oldest of this.slots) {
      if (this.bytes <= this.budget) break;
      if (oldest.used) {
        oldest.used = false;
        this.slots.delete(oldest);
        this.slots.add(oldest);
      } else this.evict(oldest);
    }
    slot.block = block;
    this.slots.add(slot);
  }

  evict(slot: BlockSlot): void {
    if (this.slots.delete(slot)) this.bytes -= slot.bytes;
    slot.block = undefined;
  }
}
