import { ShoalError, bytesToFloats, compareText } from '@shoal/core';
import type { Document, Hit, ListRequest, ShardCounts, StatisticsRequest, TextPlan } from '@shoal/core';
import type { TextSearch, TextStatistics, VectorAlgorithm, VectorRequest } from '@shoal/core';
import { idOfSerial, listDocuments, matchingSerials, searchText, serialOfId, textStatistics } from '@shoal/fulltext';
import type { Checkpoint, IndexSnapshot, TextMatches } from '@shoal/fulltext';
import type { GraphBuild, VectorIndex } from '@shoal/vector';
import type { Transaction } from 'lmdb';
import type { ShardState } from '../storage/records.js';
import type { Tables } from '../storage/shard-store.js';
import { VectorTable } from '../storage/vector-table.js';
import { serialFilter } from './serial-filter.js';

export interface VectorMatches {
  hits: Hit[];
  /** The one that ran. */
  algorithm: VectorAlgorithm;
  /** Work for `buildShardGraph`, on another thread. */
  build?: GraphBuild;
}

export interface SnapshotParts {
  tables: Tables;
  at: { transaction: Transaction };
  state: ShardState;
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

  /** Changes with every put and delete, and with nothing else. */
  get version(): number {
    return this.parts.state.lastSerial;
  }

  get counts(): ShardCounts {
    return this.parts.state.counts;
  }

  statistics(request: StatisticsRequest, checkpoint: Checkpoint = unlimited): TextStatistics {
    return textStatistics(this.parts.index, request, (serial) => this.document(serial, true), checkpoint);
  }

  searchText(plan: TextPlan, search: TextSearch, checkpoint: Checkpoint = unlimited): TextMatches {
    return searchText(this.parts.index, plan, search, checkpoint);
  }

  /** Only on the newest snapshot that the reader has given. */
  searchVectors(request: VectorRequest): VectorMatches {
    const { tables, state, at, index, vectors } = this.parts;
    const vector = bytesToFloats(request.vector);
    if (state.dimensions !== 0 && state.dimensions !== vector.length) {
      const lengths = `${vector.length} dimensions, and the collection's vectors have ${state.dimensions}`;
      throw new ShoalError('invalid', `the query's vector has ${lengths}`);
    }
    const filter =
      request.filter.length > 0 || request.ranges
        ? serialFilter(matchingSerials(index, request), state.counts.documents)
        : undefined;
    const { hits, algorithm, build } = vectors.search(new VectorTable(tables, state, at), {
      ...request,
      vector,
      filter,
    });
    const named = hits.map(({ owner, score }) => ({ id: this.idOf(owner), serial: owner, score }));
    named.sort((a, b) => b.score - a.score || compareText(a.id, b.id));
    return { hits: named.slice(0, request.k), algorithm, build };
  }

  list(request: ListRequest): { hits: Hit[]; total: number } {
    return listDocuments(this.parts.index, request);
  }

  serialOf(id: string): number | undefined {
    return serialOfId(this.parts.index.views, id);
  }

  /** Takes a serial that this snapshot gave. */
  document(serial: number, withContent: boolean): Document {
    const { tables, at } = this.parts;
    const { key, lang, fallbackLang, meta, addedAt, updatedAt } = tables.documents.require(serial, at);
    const content = withContent ? tables.contents.requireBytes(serial, at).toString() : '';
    const document: Document = { key, lang, meta, content, addedAt, updatedAt };
    if (fallbackLang) document.fallbackLang = fallbackLang;
    return document;
  }

  release(): void {
    this.parts.at.transaction.done();
  }

  private idOf(serial: number): string {
    const id = idOfSerial(this.parts.index.views, serial);
    if (id === undefined)
      throw new ShoalError('damaged', `a vector belongs to document ${serial}, which is not indexed`);
    return id;
  }
}
