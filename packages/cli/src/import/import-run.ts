import type { ShoalClient } from '@shoal/client';
import type { Progress } from '../client/progress.js';

export interface ImportOptions {
  lang: string;
  meta?: Map<string, string[]>;
  ttl?: number;
  encoding?: string;
  skipEmbeddings?: boolean;
  delete?: boolean;
  force?: boolean;
  source?: string;
  maxSize?: number;
  format?: 'ndjson' | 'csv';
  keyColumn?: string;
  textColumn?: string[];
  delimiter?: string;
}

const MESSAGES_KEPT = 1000;

/** One `shoal import`: where it writes, and what has come of each file and row. */
export class ImportRun {
  readonly server: ShoalClient;
  readonly collection: string;
  readonly options: ImportOptions;
  readonly counts: Record<'added' | 'updated' | 'unchanged' | 'deleted' | 'failed' | 'warned', number> = {
    added: 0,
    updated: 0,
    unchanged: 0,
    deleted: 0,
    failed: 0,
    warned: 0,
  };
  /** What folders hold besides documents, by its extension or kind. */
  readonly skipped: Map<string, number> = new Map();
  /** The first of those that are counted. */
  readonly errors: string[] = [];
  readonly warnings: string[] = [];
  /** Undefined with a pipe among the sources. */
  totalBytes: number | undefined;

  private readonly progress: Progress;
  private doneBytes: number = 0;

  constructor(server: ShoalClient, collection: string, options: ImportOptions, progress: Progress) {
    this.server = server;
    this.collection = collection;
    this.options = options;
    this.progress = progress;
  }

  advance(bytes: number): void {
    this.progress.update((this.doneBytes += bytes), this.totalBytes);
  }

  fail(message: string): void {
    if (this.counts.failed++ < MESSAGES_KEPT) this.errors.push(message);
  }

  warn(message: string): void {
    if (this.counts.warned++ < MESSAGES_KEPT) this.warnings.push(message);
  }

  skip(kind: string): void {
    this.skipped.set(kind, (this.skipped.get(kind) ?? 0) + 1);
  }
}
