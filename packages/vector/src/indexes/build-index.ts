import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { IndexSpec } from '@shoal/core';
import { discardPages } from '../exact/arena.js';
import { chunksOf } from '../exact/score-entry.js';
import type { Faiss } from '../faiss/faiss.js';
import { RowTable } from '../row-table.js';
import type { VectorSource } from '../types.js';
import { chooseNprobe, TRIALS } from './choose-nprobe.js';
import { designFor, keepsVerbatim, toIndexSpace, type Design } from './design.js';
import { clearFolder, describeFile, indexName, isAhead, loadIndex, saveIndex, type SavedIndex } from './index-file.js';
import { createStructure, sampleSize } from './kinds.js';
import { NodeTable } from './node-table.js';
import { sampleOf } from './sample.js';
import { runAtOnce } from './steps.js';
import { upkeepOf } from './upkeep.js';

export interface BuildOptions {
  folder: string;
  faiss: Faiss | undefined;
  /** Opens a snapshot for the length of the call. Each is used only to copy one batch. */
  withSource: <T>(use: (source: VectorSource) => T) => T;
  /** Asked before each batch. Once it is true the build returns, and saves nothing. */
  cancelled: () => boolean;
}

/** About a tenth of a second of work on a graph. */
function batchRows(dimensions: number): number {
  return Math.min(256, Math.ceil(100_000 / dimensions));
}

/** Appends the next entries to the tables, and returns the new nodes. A long document can be more than a batch. */
function readBatch(source: VectorSource, { design, rows, nodes }: SavedIndex): Float32Array {
  const { dimensions, metric } = design;
  rows.followRemovals(source);
  const first = rows.count;
  const added: Float32Array[] = [];
  let reached = source.lastEntry;
  for (const entry of source.entriesAfter(rows.lastEntry)) {
    rows.append(entry.entry, entry.owner, chunksOf(entry, dimensions));
    const vectors = toIndexSpace(entry.vectors, dimensions, metric);
    for (let at = 0; at < vectors.length; at += dimensions) {
      const vector = vectors.subarray(at, at + dimensions);
      // The chunks of a longer document are scored together, from one read.
      const verbatim = vectors.length === dimensions && keepsVerbatim(design, entry.vectors);
      if (!nodes.append(vector, metric, verbatim)) continue;
      if (verbatim) vector.set(entry.vectors);
      added.push(vector);
    }
    if (rows.count - first < batchRows(dimensions)) continue;
    reached = entry.entry;
    break;
  }
  rows.lastEntry = reached;
  const batch = new Float32Array(added.length * dimensions);
  added.forEach((vector, i) => batch.set(vector, i * dimensions));
  return batch;
}

/** One run, for the vectors that the source had at its start. Its steps throw once it is abandoned. */
class Build {
  private readonly spec: IndexSpec;
  private readonly options: BuildOptions;
  private readonly path: string;
  private readonly design: Design;
  private readonly lastEntry: number;
  private readonly lastRemoval: number;
  private replaced: boolean = false;

  constructor(spec: IndexSpec, options: BuildOptions, source: VectorSource) {
    this.spec = spec;
    this.options = options;
    this.path = join(options.folder, indexName(spec));
    this.design = designFor(spec, source, options.faiss?.extensions !== undefined);
    this.lastEntry = source.lastEntry;
    this.lastRemoval = source.lastRemoval;
  }

  get abandoned(): boolean {
    return this.replaced || this.options.cancelled();
  }

  /** False when the saved index cannot be kept. */
  update(): boolean {
    const file = this.withSource((source) => {
      clearFolder(this.options.folder, source);
      const found = describeFile(this.path, source);
      return found && !isAhead(found, source) ? found : undefined;
    });
    const saved = file && runAtOnce(loadIndex(file, this.options.faiss, false));
    if (!saved) return false;
    try {
      const upkeep = this.withSource((source) => {
        saved.rows.followRemovals(source);
        return upkeepOf(saved, this.spec, source);
      });
      if (upkeep !== 'extend') return upkeep === 'none';
      this.extend(saved);
      saveIndex(this.path, saved);
      return true;
    } finally {
      saved.structure.release();
    }
  }

  rebuild(): void {
    const { design, options } = this;
    const { dimensions, trainedFor } = design;
    const measures = design.algorithm === 'ivf' && options.faiss?.extensions !== undefined;
    const size = Math.min(trainedFor, sampleSize(design) + (measures ? TRIALS : 0));
    const sample = sampleOf(design, size, this.lastEntry, (use) => this.withSource(use));
    // All that was there has been removed since.
    if (size > 0 && sample.entries.length === 0) return;
    const held = measures ? Math.min(TRIALS, sample.entries.length >> 2) : 0;
    const trials = { vectors: sample.vectors.slice(0, held * dimensions), entries: sample.entries.slice(0, held) };
    const structure = createStructure(
      design,
      sample.vectors.subarray(held * dimensions),
      options.faiss,
      options.cancelled,
    );
    discardPages(sample.vectors);
    try {
      const rows = new RowTable({ lastEntry: 0, lastRemoval: this.lastRemoval });
      const fresh = { design, structure, rows, nodes: new NodeTable() };
      this.extend(fresh);
      if (measures) design.parameters.nprobe = chooseNprobe(fresh, trials, () => this.check());
      saveIndex(this.path, fresh);
    } finally {
      structure.release();
    }
  }

  private extend(index: SavedIndex): void {
    const { dimensions } = index.design;
    const step = batchRows(dimensions) * dimensions;
    while (index.rows.lastEntry < this.lastEntry) {
      const batch = this.withSource((source) => readBatch(source, index));
      for (let at = 0; at < batch.length; at += step) {
        index.structure.add(batch.subarray(at, at + step));
        this.check();
      }
    }
  }

  private withSource<T>(use: (source: VectorSource) => T): T {
    return this.options.withSource((source) => {
      const { dimensions, generation } = source;
      this.replaced ||= dimensions !== this.design.dimensions || generation !== this.design.generation;
      this.check();
      return use(source);
    });
  }

  private check(): void {
    if (this.abandoned) throw new Error('the build was abandoned');
  }
}

/**
 * Makes the saved index fit the source: builds it, extends it, or leaves it when it is good enough already. Runs off
 * the search thread, whose `VectorIndex` finds the new file by itself. Run one at a time for a folder.
 */
export function buildIndex(spec: IndexSpec, options: BuildOptions): void {
  const build = options.withSource((source) => source.vectorCount > 0 && new Build(spec, options, source));
  if (!build || build.abandoned) return;
  mkdirSync(options.folder, { recursive: true });
  try {
    if (!build.update()) build.rebuild();
  } catch (error) {
    if (!build.abandoned) throw error;
  }
}
