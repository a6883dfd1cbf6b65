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
  /** While floats stand in for codes that were slower. */
  private codesLost: boolean = false;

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
    this.codesLost = false;
  }

  private scanFor(source: VectorSource, vectors: number): Scan {
    if (this.scan?.hasLost) this.codesLost = this.scan instanceof CodeScan;
    this.codesLost &&= this.hasRoomFor(vectors * source.dimensions * FLOAT_BYTES);
    const Kind = this.suitsCodes(source.dimensions, vectors) && !this.codesLost ? CodeScan : FloatScan;
    if (this.scan instanceof Kind) return this.scan;
    this.scan?.matrix.close();
    // Making the next one reads the source, which may throw.
    this.scan = undefined;
    return (this.scan = new Kind(source, this.afterEntry));
  }

  private suitsCodes(dimensions: number, vectors: number): boolean {
    // A shard whose size hovers around the limit must not change back and forth.
    const few = this.scan instanceof CodeScan ? FEW_FLOATS / 2 : FEW_FLOATS;
    return dimensions >= LEAST_CODED_DIMENSIONS && vectors * dimensions > few;
  }

  private hasRoomFor(bytes: number): boolean {
    return bytesInSlots() - this.bytes + bytes <= AFFORDABLE_BYTES;
  }
}
