import type { BlockCache, CacheSlot } from './block-cache.js';

/** A value with what it costs to keep. */
export interface Sized<T> {
  value: T;
  bytes: number;
}

/** All that one segment has in the cache. */
export class CacheShare {
  private readonly cache: BlockCache;
  private readonly slots: Set<CacheSlot> = new Set();
  private readonly named: Map<string, { value: unknown; used: boolean }> = new Map();
  private held: number = 0;
  private released: boolean = false;

  constructor(cache: BlockCache) {
    this.cache = cache;
  }

  /** Something worked out from the segment alone, kept under `name`. Nothing is kept for undefined. */
  derived<T>(name: string, derive: () => Sized<T>): T;
  derived<T>(name: string, derive: () => Sized<T> | undefined): T | undefined;
  derived<T>(name: string, derive: () => Sized<T> | undefined): T | undefined {
    const known = this.named.get(name);
    if (known) {
      known.used = true;
      return known.value as T;
    }
    const made = derive();
    if (!made) return undefined;
    const kept = { value: made.value, used: false };
    const wasUsed = (): boolean => {
      const { used } = kept;
      kept.used = false;
      return used;
    };
    this.admit(made.bytes + 2 * name.length, wasUsed, () => this.named.delete(name));
    this.named.set(name, kept);
    return made.value;
  }

  admit(bytes: number, wasUsed: () => boolean, forget: () => void): void {
    const evicted = (): void => {
      this.slots.delete(slot);
      forget();
    };
    const slot: CacheSlot = { bytes, wasUsed, evicted };
    this.cache.admit(slot);
    this.slots.add(slot);
  }

  /** Counts memory that stays for as long as the segment does. */
  hold(bytes: number): void {
    if (this.released) return;
    this.held += bytes;
    this.cache.hold(bytes);
  }

  /** Gives everything back. What an older snapshot reads afterwards is evicted in its turn. */
  release(): void {
    for (const slot of this.slots) this.cache.evict(slot);
    this.hold(-this.held);
    this.released = true;
  }
}

/** The numbered parts of a segment that are in the cache, such as the blocks of its dictionary. */
export class CachedParts<T> {
  private readonly share: CacheShare;
  private readonly values: (T | undefined)[];
  private readonly used: Uint8Array;

  constructor(share: CacheShare, count: number) {
    this.share = share;
    this.values = new Array<T | undefined>(count).fill(undefined);
    this.used = new Uint8Array(count);
  }

  at(part: number): T | undefined {
    this.used[part] = 1;
    return this.values[part];
  }

  keep(part: number, value: T, bytes: number): T {
    const wasUsed = (): boolean => {
      const used = this.used[part] === 1;
      this.used[part] = 0;
      return used;
    };
    this.share.admit(bytes, wasUsed, () => (this.values[part] = undefined));
    this.used[part] = 0;
    return (this.values[part] = value);
  }
}
