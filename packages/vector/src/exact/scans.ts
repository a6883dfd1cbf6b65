import { TopHits } from '../top-hits.js';
import type { OwnerFilter, VectorSource } from '../types.js';
import { Block, rowsPerBlock, type Probe } from './block.js';
import { CeilingBlock, Coding } from './ceiling-block.js';
import { Matrix } from './matrix.js';
import { offerEntry } from './score-entry.js';

/** One way to search the entries after a given one. Both give the same hits and scores, to the bit. */
export interface Scan {
  readonly matrix: Matrix;
  /** True once it is worth loading the vectors again, to try the other way. */
  readonly hasLost: boolean;
  /** `source` is the one that the matrix last followed. */
  search(source: VectorSource, probe: Probe, filter: OwnerFilter | undefined, top: TopHits): void;
}

/** In the time that scanning one resident float takes. */
const COSTS = { code: 0.25, entryRead: 12_000, floatRead: 3 };
/** Codes give way once they have wasted the time of this many loads, and get another try after that many. */
const LOADS = { wasted: 2, untilRetry: 50 };

function costOfReading(floats: number): number {
  return COSTS.entryRead + COSTS.floatRead * floats;
}

/** Scores every vector, from a resident copy. */
export class FloatScan implements Scan {
  readonly matrix: Matrix;
  private readonly dimensions: number;
  private searches: number = 0;

  constructor(source: VectorSource, afterEntry: number) {
    const { dimensions } = source;
    this.dimensions = dimensions;
    this.matrix = new Matrix(source, afterEntry, rowsPerBlock(dimensions), (slot) => new Block(slot, dimensions));
  }

  get hasLost(): boolean {
    return this.searches * this.dimensions > LOADS.untilRetry * costOfReading(this.dimensions);
  }

  search(source: VectorSource, probe: Probe, filter: OwnerFilter | undefined, top: TopHits): void {
    const { rows } = this.matrix;
    this.searches++;
    const best = new TopHits(top.k, top.bar);
    this.matrix.offerBestRows(source, probe, filter, best);
    for (const { owner: row, score } of best.sorted()) top.offer(rows.ownerAt(row), rows.chunkAt(row), score);
  }
}

/** The documents that the axis is learned from. */
const SAMPLE = 256;
/** The first list of candidates has this many for each hit, and these besides. Embeddings need a fraction of that. */
const SHORTLIST = { forEachHit: 2, besides: 64 };

function* firstVectors(source: VectorSource, afterEntry: number): Iterable<Float32Array> {
  let count = 0;
  for (const { vectors } of source.entriesAfter(afterEntry)) {
    if (vectors.length > 0) yield vectors.subarray(0, source.dimensions);
    if (++count === SAMPLE) return;
  }
}

/** Scans codes for the ceiling of each score, and reads from the source only the documents that could still get in. */
export class CodeScan implements Scan {
  readonly matrix: Matrix;
  /** What recent searches have cost beyond scanning floats. */
  private loss: number = 0;
  private readonly dimensions: number;

  constructor(source: VectorSource, afterEntry: number) {
    const coding = new Coding(source.dimensions, firstVectors(source, afterEntry));
    this.dimensions = source.dimensions;
    this.matrix = new Matrix(source, afterEntry, coding.layout.rowsPerBlock, (slot) => new CeilingBlock(slot, coding));
  }

  /** Codes lose where k is a large share of the rows, or the vectors are too alike for a byte to tell them apart. */
  get hasLost(): boolean {
    return this.loss > LOADS.wasted * this.matrix.rows.count * costOfReading(this.dimensions);
  }

  search(source: VectorSource, probe: Probe, filter: OwnerFilter | undefined, top: TopHits): void {
    const { matrix } = this;
    const floats = matrix.rows.count * this.dimensions;
    let cost = 0;
    // Every document whose ceiling is at least this has been dealt with.
    let settled: number | undefined;
    for (const length of [SHORTLIST.forEachHit * top.k + SHORTLIST.besides, Infinity]) {
      const shortlist = new TopHits(length, top.bar);
      matrix.offerBestRows(source, probe, filter, shortlist);
      cost += COSTS.code * floats;
      for (const { owner: row, score: ceiling } of shortlist.sorted()) {
        if (ceiling < top.bar) break;
        if (settled !== undefined && ceiling >= settled) continue;
        const entry = source.read(matrix.rows.entryAt(row));
        if (!entry) continue;
        offerEntry(entry, probe, top);
        cost += costOfReading(entry.vectors.length);
      }
      settled = shortlist.bar;
      if (settled <= top.bar) break;
    }
    if (!filter || !matrix.looksUp(filter)) this.loss = Math.max(0, this.loss + cost - floats);
  }
}
