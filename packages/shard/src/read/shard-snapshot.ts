import { ShoalError, bytesToFloats, compareText } from '@shoal/core';
import type { Document, Hit, ListRequest, ShardCounts, StatisticsRequest, TextPlan } from '@shoal/core';
import type { IndexSpec, TextSearch, TextStatistics, VectorAlgorithm, VectorRequest } from '@shoal/core';
import { countDocuments, hasExpired } from '@shoal/fulltext';
import { idOfSerial, listDocuments, searchText, serialOfId, textStatistics } from '@shoal/fulltext';
import type { Checkpoint, IndexSnapshot, TextMatches } from '@shoal/fulltext';
import type { VectorIndex } from '@shoal/vector';
import type { Transaction } from 'lmdb';
import type { ContentStore } from '../storage/content-store.js';
import { generationFor } from '../storage/generations.js';
import type { ShardState } from '../storage/records.js';
import type { Tables } from '../storage/shard-store.js';
import { VectorTable } from '../storage/vector-table.js';
import { readingTexts } from './lent-texts.js';
import { ownerFilter, unexpiredCounts } from './unexpired.js';

export interface VectorMatches {
  hits: Hit[];
  /** The one that ran. */
  algorithm: VectorAlgorithm;
  /** Work for `buildShardIndex`, on another thread. */
  build?: IndexSpec;
}

export interface SnapshotParts {
  tables: Tables;
  contents: ContentStore;
  at: { transaction: Transaction };
  state: ShardState;
  /** It leaves out expired documents, which the tables and the state still have. */
  index: IndexSnapshot;
  vectors: VectorIndex;
}

const unlimited: Checkpoint = () => undefined;

/** A shard at one moment. LMDB cannot reuse the pages that it sees, so release it soon. */
export class ShardSnapshot {
  readonly parts: SnapshotParts;

  constructor(parts: SnapshotParts) {
    this.parts = parts;
  }

  /** Changes with every put, delete and expiry, and with nothing else. */
  get version(): number {
    const { lastSerial, counts } = this.parts.state;
    const expired = counts.documents - this.documents;
    return expired === 0 ? lastSerial : -(lastSerial * 2 ** 21 + expired);
  }

  /** Those that have not expired. */
  get documents(): number {
    return countDocuments(this.parts.index);
  }

  /** It costs a read for each document that has expired and is not deleted yet. */
  get counts(): ShardCounts {
    return unexpiredCounts(this.parts);
  }

  /** For a serial that came from a table, not from the index. */
  hasExpired(serial: number): boolean {
    return hasExpired(this.parts.index, serial);
  }

  statistics(request: StatisticsRequest, checkpoint: Checkpoint = unlimited): TextStatistics {
    return readingTexts(this, (source) => textStatistics(this.parts.index, request, source, checkpoint));
  }

  searchText(plan: TextPlan, search: TextSearch, checkpoint: Checkpoint = unlimited): TextMatches {
    return searchText(this.parts.index, plan, search, checkpoint);
  }

  /** Only on the newest snapshot that the reader has given. */
  searchVectors(request: VectorRequest): VectorMatches {
    const { tables, state, at, vectors } = this.parts;
    const vector = bytesToFloats(request.vector);
    const source = new VectorTable(tables, generationFor(state, request.generation), at);
    if (source.dimensions !== 0 && source.dimensions !== vector.length) {
      const lengths = `${vector.length} dimensions, and the collection's vectors have ${source.dimensions}`;
      throw new ShoalError('invalid', `the query's vector has ${lengths}`);
    }
    const filter = ownerFilter(this.parts, request);
    const { hits, algorithm, build } = vectors.search(source, {
      ...request,
      vector,
      filter,
    });
    const named = hits.map(({ owner, chunk, score }) => {
      const hit: Hit = { id: this.idOf(owner), serial: owner, score };
      if (request.spans) hit.span = source.spanOf(owner, chunk);
      return hit;
    });
    named.sort((a, b) => b.score - a.score || compareText(a.id, b.id));
    return { hits: named.slice(0, request.k), algorithm, build };
  }

  list(request: ListRequest): { hits: Hit[]; total: number } {
    return listDocuments(this.parts.index, request);
  }

  serialOf(id: string): number | undefined {
    return serialOfId(this.parts.index, id);
  }

  /** Takes a serial that this snapshot gave. */
  document(serial: number, withContent: boolean): Document {
    return this.parts.contents.readDocument(serial, withContent, this.parts.at);
  }

  /** SHA-256, in hexadecimal. */
  contentHash(serial: number): string {
    return this.parts.tables.documents.require(serial, this.parts.at).hash;
  }

  release(): void {
    this.parts.at.transaction.done();
  }

  private idOf(serial: number): string {
    const id = idOfSerial(this.parts.index, serial);
    if (id === undefined)
      throw new ShoalError('damaged', `a vector belongs to document ${serial}, which is not indexed`);
    return id;
  }
}
