import { join } from 'node:path';
import type { IndexSpec, IndexState } from '@shoal/core';
import type { Faiss } from '../faiss/faiss.js';
import type { VectorSource } from '../types.js';
import { shownParameters } from './design.js';
import { describeFile, fileIdentity, indexName, isAhead, loadIndex } from './index-file.js';
import type { IndexFile, SavedIndex } from './index-file.js';
import { LoadedIndex } from './loaded-index.js';
import { runAtOnce, runInBackground } from './steps.js';

/** A file that could not be loaded may be whole, as when memory was short, and then no build replaces it. */
const RETRY_MS = 60_000;
const NO_SIZES = { vectors: 0, unindexed: 0, removed: 0, memoryBytes: 0, diskBytes: 0 };

/** Keeps the newest usable index of one file loaded. */
export class IndexCache {
  index: LoadedIndex | undefined;
  /** As it was last asked for. */
  spec: IndexSpec;
  usedAt: number = 0;
  /** Why its last build failed. */
  failure: string | undefined;
  loading: Promise<void> | undefined;
  private readonly path: string;
  private readonly faiss: Faiss | undefined;
  private readonly onLoaded: () => void;
  /** The file that was last loaded or found unusable, which is not worth reading again. */
  private examined: string | undefined;

  constructor(folder: string, spec: IndexSpec, faiss: Faiss | undefined, onLoaded: () => void) {
    this.path = join(folder, indexName(spec));
    this.spec = spec;
    this.faiss = faiss;
    this.onLoaded = onLoaded;
  }

  /**
   * Loads a better file if there is one, and says whether a build is wanted. It looks at the disk only while one is,
   * and then with one `stat`.
   */
  refresh(source: VectorSource, when: 'atOnce' | 'inBackground'): boolean {
    if (this.loading && when === 'atOnce') this.loading = this.examined = undefined;
    if (this.loading || !this.needsBuild(source)) return false;
    const identity = fileIdentity(this.path);
    if (identity === undefined || identity === this.examined) return true;
    const file = describeFile(this.path, source);
    if (!file || isAhead(file, source)) return true;
    this.examined = file.identity;
    if (when === 'atOnce') {
      this.install(runAtOnce(loadIndex(file, this.faiss, false)), file);
      return this.needsBuild(source);
    }
    const abandoned = (): boolean => this.loading !== loading;
    const loading: Promise<void> = runInBackground(loadIndex(file, this.faiss, true), abandoned).then((saved) => {
      if (abandoned()) return saved?.structure.release();
      this.loading = undefined;
      this.install(saved, file);
    });
    this.loading = loading;
    return false;
  }

  state(source: VectorSource): IndexState {
    const { index, spec, failure: error } = this;
    const { algorithm, metric } = spec;
    if (!index) {
      const state = this.loading ? 'loading' : error === undefined ? 'building' : 'failed';
      return { algorithm, metric, state, ...NO_SIZES, unindexed: source.vectorCount, parameters: {}, error };
    }
    const state = this.needsBuild(source) ? 'updating' : 'ready';
    const parameters = shownParameters(index.design, spec.parameters);
    return { algorithm, metric, state, ...index.sizes(source), parameters, error };
  }

  close(): void {
    this.index?.close();
    this.index = this.loading = undefined;
  }

  private needsBuild(source: VectorSource): boolean {
    return this.index?.needsBuild(source, this.spec) ?? true;
  }

  private install(saved: SavedIndex | undefined, file: IndexFile): void {
    if (!saved) {
      setTimeout(() => (this.examined = undefined), RETRY_MS).unref();
      return;
    }
    this.index?.close();
    this.index = new LoadedIndex(saved, file);
    this.failure = undefined;
    this.onLoaded();
  }
}

/** The state of an index that is not in use. Which of its vectors are still live is not known before it is loaded. */
export function savedState(folder: string, spec: IndexSpec, source: VectorSource): IndexState | undefined {
  const file = describeFile(join(folder, indexName(spec)), source);
  if (!file) return undefined;
  const parameters = shownParameters(file.design, spec.parameters);
  const { algorithm, metric } = spec;
  return { algorithm, metric, state: 'saved', ...NO_SIZES, vectors: file.rows, diskBytes: file.bytes, parameters };
}
