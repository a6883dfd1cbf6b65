import { isDeepStrictEqual } from 'node:util';
import { ShoalError, localId, type DataChange, type DocumentWrite, type Outcome, type WriteResult } from '@shoal/core';
import type { ShardState, StoredDocument } from '../storage/records.js';
import type { Tables } from '../storage/shard-store.js';
import type { IndexChanges } from './index-changes.js';
import { indexedDocument } from './indexed-document.js';
import { VectorChanges } from './vector-changes.js';

/** The work of one reindex record, which other writes wait behind. */
const REINDEX_DOCUMENTS = 1000;
const REINDEX_CHARACTERS = 512 * 1024;

interface Version {
  serial: number;
  document: StoredDocument;
}

/** Applies changes inside one transaction. It uses no clock, random number or network, so replicas end alike. */
export class DocumentChanges {
  private readonly tables: Tables;
  private readonly state: ShardState;
  private readonly index: IndexChanges;
  private readonly vectors: VectorChanges;

  constructor(tables: Tables, state: ShardState, index: IndexChanges) {
    this.tables = tables;
    this.state = state;
    this.index = index;
    this.vectors = new VectorChanges(tables, state);
  }

  /** `time` is in Unix milliseconds. */
  apply(change: DataChange, time: number): Outcome {
    const outcome: Outcome = { results: [] };
    switch (change.kind) {
      case 'put':
        for (const write of change.documents) outcome.results.push(this.put(write, Math.floor(time / 1000), outcome));
        return outcome;
      case 'delete':
        return { results: change.ids.map((id) => this.delete(id)) };
      case 'embed':
        for (const embedding of change.embeddings) this.vectors.storeEmbedding(change.model, embedding);
        return outcome;
      case 'reindex':
        return { results: [], reindexed: this.reindex(change) };
      default:
        throw new ShoalError('newerFormat', 'the log holds a kind of change that this release does not know');
    }
  }

  private put(write: DocumentWrite, now: number, outcome: Outcome): WriteResult {
    const { key, lang, meta, content, vector, saveRevision, skipText, skipEmbedding, source } = write;
    if (vector && !this.vectors.fits(vector, 1)) return 'wrongDimensions';
    const id = localId(key, lang);
    const old = this.find(id);
    const oldContent = old && this.tables.contents.requireBytes(old.serial, {}).toString();
    if (old && source !== undefined) {
      if (old.document.source !== source) return 'keyTaken';
      if (oldContent === content && leavesUnchanged(write, old.document)) return 'unchanged';
    }

    const serial = ++this.state.lastSerial;
    const addedAt = old?.document.addedAt ?? now;
    // Coordinators' clocks differ, and a document must not go back in time.
    const updatedAt = Math.max(now, old?.document.updatedAt ?? 0);
    const version = (old?.document.version ?? 0) + 1;
    const origin = old && originOf(old);
    const document: StoredDocument = { key, lang, meta, addedAt, updatedAt, version };
    if (old) document.origin = origin;
    if (write.fallbackLang) document.fallbackLang = write.fallbackLang;
    if (saveRevision) document.saveRevision = true;
    if (skipText) document.skipText = true;
    if (skipEmbedding) document.skipEmbedding = true;
    // An edit of an imported page is still that page, and a later import replaces it.
    if (source ?? old?.document.source) document.source = source ?? old?.document.source;
    this.tables.documents.put(serial, document);
    this.tables.contents.putBytes(serial, content);
    this.count(document, 1);

    if (vector) this.vectors.storeOwn(serial, vector);
    else if (!(old && oldContent === content && this.vectors.carryOver(old.serial, serial)) && !skipEmbedding) {
      this.vectors.enqueue(serial);
    }
    if (old) this.retire(id, old, oldContent);
    this.index.add(indexedDocument(serial, id, document, content));
    outcome.times = { addedAt, updatedAt };
    return old ? 'updated' : 'added';
  }

  private delete(id: string): WriteResult {
    const old = this.find(id);
    if (!old) return 'missing';
    this.state.lastSerial++;
    this.retire(id, old, undefined);
    this.state.counts.revisions -= this.tables.revisions.removeAllOf(originOf(old));
    return 'deleted';
  }

  /** A document gets a new serial, and so new postings, in one step. Its version, times and vectors stay. */
  private reindex(change: Extract<DataChange, { kind: 'reindex' }>): Outcome['reindexed'] {
    const { tables, state } = this;
    const { first, last = state.lastSerial, fallbackLang } = change;
    let [documents, characters] = [0, 0];
    for (const from of tables.documents.keys({ start: first, end: last + 1, limit: REINDEX_DOCUMENTS + 1 }, {})) {
      if (documents === REINDEX_DOCUMENTS || characters >= REINDEX_CHARACTERS) {
        return { documents, rest: { first: from, last } };
      }
      const old = { serial: from, document: tables.documents.require(from, {}) };
      const content = tables.contents.requireBytes(from, {}).toString();
      const document = { ...old.document, origin: originOf(old), fallbackLang, skipText: undefined };
      const id = localId(document.key, document.lang);
      const serial = ++state.lastSerial;
      tables.documents.put(serial, document);
      tables.contents.putBytes(serial, content);
      this.count(document, 1);
      this.vectors.copy(from, serial);
      this.retire(id, old, undefined);
      this.index.add(indexedDocument(serial, id, document, content));
      documents++;
      characters += content.length;
    }
    return { documents };
  }

  private find(id: string): Version | undefined {
    const serial = this.index.serialOf(id);
    return serial === undefined ? undefined : { serial, document: this.tables.documents.require(serial, {}) };
  }

  /** Removes a version. Given its content, it is kept among the revisions if it was written as one. */
  private retire(id: string, old: Version, content: string | undefined): void {
    const { serial, document } = old;
    if (document.saveRevision && content !== undefined) {
      this.tables.revisions.put([originOf(old), document.version], { ...document, content });
      this.state.counts.revisions++;
    }
    this.tables.documents.remove(serial);
    this.tables.contents.remove(serial);
    this.vectors.remove(serial);
    this.index.remove(id, serial);
    this.count(document, -1);
  }

  private count(document: StoredDocument, step: 1 | -1): void {
    const { counts } = this.state;
    counts.documents += step;
    if (document.saveRevision) counts.revisions += step;
    for (const [, values] of document.meta) counts.metaValues += step * values.length;
  }
}

function originOf({ serial, document }: Version): number {
  return document.origin ?? serial;
}

/** Skipping work that has been done already is no change. Asking for work that was skipped is one. */
function leavesUnchanged(write: DocumentWrite, old: StoredDocument): boolean {
  if ((old.skipText && !write.skipText) || (old.skipEmbedding && !write.skipEmbedding)) return false;
  return !write.vector && write.key === old.key && write.lang === old.lang && isDeepStrictEqual(write.meta, old.meta);
}
