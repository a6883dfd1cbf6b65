import { returnSlot, takeSlot } from './exact/arena.js';
import { Block, rowsPerBlock, type Probe } from './exact/block.js';
import type { FaissIndex } from './faiss/faiss-index.js';
import type { Faiss, HnswParameters } from './faiss/faiss.js';
import { offerRows, TopHits } from './top-hits.js';

/** A fixed set of vectors, searched by inner product and never saved. It lives on one thread, and must be closed. */
export class MemoryIndex {
  private readonly count: number;
  private readonly dimensions: number;
  private readonly perBlock: number;
  private readonly blocks: Block[] = [];
  private graph: { index: FaissIndex; efSearch: number } | undefined;
  private probe: Probe | undefined;

  /** It keeps a copy of `vectors`. */
  constructor(vectors: Float32Array, dimensions: number) {
    this.count = vectors.length / dimensions;
    this.dimensions = dimensions;
    this.perBlock = rowsPerBlock(dimensions);
    for (let row = 0; row < this.count; row++) {
      if (row % this.perBlock === 0) this.blocks.push(new Block(takeSlot(), dimensions));
      this.blockOf(row).write(row % this.perBlock, vectors.subarray(row * dimensions, (row + 1) * dimensions));
    }
  }

  /** The exact scores of a range of rows. A query is known by its identity, so do not change one between calls. */
  scoreRows(query: Float32Array, first: number, count: number): Float32Array {
    if (this.probe?.vector !== query) this.probe = { vector: query, metric: 'dot_product' };
    const scores = new Float32Array(count);
    for (let done = 0; done < count;) {
      const offset = (first + done) % this.perBlock;
      const part = this.blockOf(first + done).score(this.probe, offset, Math.min(this.perBlock - offset, count - done));
      scores.set(part, done);
      done += part.length;
    }
    return scores;
  }

  /** Rows, best first: by an exact scan until the graph is whole. */
  nearest(query: Float32Array, k: number): Int32Array {
    if (this.graph?.index.count === this.count) {
      const rows = this.graph.index.nearest(query, k, this.graph.efSearch);
      if (rows.length === Math.min(k, this.count)) return rows;
    }
    const top = new TopHits(k, -Infinity);
    if (k > 0) offerRows(this.scoreRows(query, 0, this.count), 0, top);
    return top.owners();
  }

  /** Adds the next rows to an HNSW graph, and says whether it is whole. */
  growGraph(faiss: Faiss, parameters: HnswParameters, rows: number): boolean {
    this.graph ??= {
      index: faiss.createHnsw(this.dimensions, 'innerProduct', parameters),
      efSearch: parameters.efSearch,
    };
    const { index } = this.graph;
    const first = index.count;
    const batch = new Float32Array(Math.min(rows, this.count - first) * this.dimensions);
    for (let row = first, at = 0; at < batch.length; row++, at += this.dimensions) {
      batch.set(this.blockOf(row).read(row % this.perBlock), at);
    }
    index.add(batch);
    return index.count === this.count;
  }

  close(): void {
    for (const { slot } of this.blocks.splice(0)) returnSlot(slot);
    this.graph?.index.release();
    this.graph = undefined;
  }

  private blockOf(row: number): Block {
    return this.blocks[Math.floor(row / this.perBlock)];
  }
}
