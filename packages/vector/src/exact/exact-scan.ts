import { totalmem } from 'node:os';
import type { TopHits } from '../top-hits.js';
import type { OwnerFilter, VectorSource } from '../types.js';
import { bytesInSlots, FLOAT_BYTES } from './arena.js';
import type { Probe } from './block.js';
import { CodeScan, FloatScan, type Scan } from './scans.js';

/** What a thread may hold in all, for a scan to stand in for a compressed index, or to take floats in place of codes. */
const AFFORDABLE_BYTES = Math.min(2 ** 29, Math.min(totalmem(), process.constrainedMemory() || Infinity) / 32);
/** Up to this many numbers, scanning them takes less time than reading the hits from the source would. */
const FEW_FLOATS = 2 ** 20;
/** Shorter vectors are hardly larger than their codes, and too many of them lie within a code's error. */
const LEAST_CODED_DIMENSIONS = 32;

/** Searches the entries after a given one exactly, from resident floats or codes. It must be closed. */
export class ExactScan {
  private readonly afterEntry: number;
  private scan: Scan | undefined;
  /** Up to this many numbers are held as floats. */
  private mostFloats: number = FEW_FLOATS;

  constructor(afterEntry: number) {
    this.afterEntry = afterEntry;
  }

  get bytes(): number {
    return this.scan?.matrix.bytes ?? 0;
  }

  /** Whether this many vectors may be resident though the caller has asked to save memory. */
  canAfford({ dimensions }: VectorSource, vectors: number): boolean {
    return this.hasRoomFor(vectors * dimensions * (this.suitsCodes(dimensions, vectors) ? 1 : FLOAT_BYTES));
  }

  /** `vectors` counts the live ones after the entry. */
  search(source: VectorSource, vectors: number, probe: Probe, filter: OwnerFilter | undefined, top: TopHits): void {
    const scan = this.scanFor(source, vectors);
    scan.matrix.follow(source);
    scan.search(source, probe, filter, top);
  }

  /** A later search loads it again. */
  close(): void {
    this.scan?.matrix.close();
    this.scan = undefined;
  }

  private scanFor(source: VectorSource, vectors: number): Scan {
    const floats = vectors * source.dimensions;
    if (this.scan?.hasLost && this.hasRoomFor(floats * FLOAT_BYTES)) {
      // Codes get another try when there are twice as many.
      this.mostFloats = Math.max(FEW_FLOATS, 2 * floats);
      this.close();
    }
    const coded = this.suitsCodes(source.dimensions, vectors);
    if (coded && this.scan instanceof FloatScan) this.close();
    return (this.scan ??= new (coded ? CodeScan : FloatScan)(source, this.afterEntry));
  }

  private suitsCodes(dimensions: number, vectors: number): boolean {
    return dimensions >= LEAST_CODED_DIMENSIONS && vectors * dimensions > this.mostFloats;
  }

  private hasRoomFor(bytes: number): boolean {
    return bytesInSlots() - this.bytes + bytes <= AFFORDABLE_BYTES;
  }
}
