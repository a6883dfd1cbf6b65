import type { Faiss } from '../faiss/faiss.js';
import type { VectorSource } from '../types.js';
import { fileIdentity, loadGraph } from './graph-file.js';
import { Graph } from './graph.js';

/** Keeps the newest usable graph of one file loaded. */
export class GraphCache {
  private readonly path: string;
  private readonly faiss: Faiss;
  private graph: Graph | undefined;
  /** The file that was last loaded or found unusable, which is not worth reading again. */
  private examined: string | undefined;

  constructor(path: string, faiss: Faiss) {
    this.path = path;
    this.faiss = faiss;
  }

  /** Looks at the disk only while a build is wanted, and then with one `stat`. */
  current(source: VectorSource): { graph: Graph | undefined; needsBuild: boolean } {
    if (this.graph?.needsBuild(source) ?? true) this.reload(source);
    return { graph: this.graph, needsBuild: this.graph?.needsBuild(source) ?? true };
  }

  close(): void {
    this.graph?.close();
    this.graph = this.examined = undefined;
  }

  private reload(source: VectorSource): void {
    const identity = fileIdentity(this.path);
    if (identity === undefined || identity === this.examined) return;
    const saved = loadGraph(this.path, this.faiss, source);
    if (saved === 'ahead' || saved === 'missing') return;
    this.examined = identity;
    if (saved === 'unusable') return;
    this.graph?.close();
    this.graph = new Graph(saved, source);
  }
}
