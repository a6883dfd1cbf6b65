import { totalmem } from 'node:os';
import type { TopHits } from '../top-hits.js';
import type { OwnerFilter, VectorSource } from '../types.js';
import { bytesInSlots, FLOAT_BYTES } from './arena.js';
import type { Probe } from './block.js';
import { Matrix } from './matrix.js';
import { scanSource } from './score-entry.js';

/** What a thread may hold in all, for floats to stand in for a compressed index until it has caught up. */
const AFFORDABLE_BYTES = Math.min(2 ** 29, Math.min(totalmem(), process.constrainedMemory() || Infinity) / 32);

/** Searches the entries after a given one exactly, from a resident copy or from the source. It must be closed. */
export class ExactScan {
  private readonly afterEntry: number;
  private matrix: Matrix | undefined;

  constructor(afterEntry: number) {
    this.afterEntry = afterEntry;
  }

  get bytes(): number {
    return this.matrix?.bytes ?? 0;
  }

  /** Whether this many vectors may be resident though the caller has asked to save memory. */
  canAfford({ dimensions }: VectorSource, vectors: number): boolean {
    return bytesInSlots() - this.bytes + vectors * dimensions * FLOAT_BYTES <= AFFORDABLE_BYTES;
  }

  search(source: VectorSource, probe: Probe, filter: OwnerFilter | undefined, top: TopHits, resident: boolean): void {
    if (!resident) {
      this.close();
      return scanSource(source, this.afterEntry, probe, filter, top);
    }
    this.matrix ??= new Matrix(source, this.afterEntry);
    this.matrix.follow(source);
    this.matrix.search(source, probe, filter, top);
  }

  /** A later search loads the copy again. */
  close(): void {
    this.matrix?.close();
    this.matrix = undefined;
  }
}
