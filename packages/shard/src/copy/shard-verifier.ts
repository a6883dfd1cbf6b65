import { createHash, type Hash } from 'node:crypto';
import {
  encode,
  hasCode,
  hashOfContent,
  localId,
  type LentContents,
  type ShardCounts,
  type Verification,
} from '@shoal/core';
import { BlockCache, SegmentBuilder, SegmentSet, digestDocuments, digestSegment } from '@shoal/fulltext';
import type { IndexedDocument } from '@shoal/fulltext';
import type { Key, Transaction } from 'lmdb';
import { ContentStore } from '../storage/content-store.js';
import { generationsOf, tablesOf } from '../storage/generations.js';
import { emptyState, type ShardState, type StoredDocument } from '../storage/records.js';
import { SegmentPages } from '../storage/segment-pages.js';
import { ShardStore } from '../storage/shard-store.js';
import { countDocument } from '../storage/stored-document.js';
import type { Table } from '../storage/table.js';
import { checkVectors } from '../storage/vector-check.js';
import { indexedDocument } from '../write/indexed-document.js';
import { BorrowedTexts } from '../read/borrowed-texts.js';

const BATCH_CHARACTERS = 1 << 20;

/**
 * Reads every value of a shard as it is now. It indexes the documents afresh and compares that with the stored
 * postings, checks each content against its hash, pairs each vector with its document, and counts what the shard says
 * that it has.
 */
export class ShardVerifier {
  private readonly store: ShardStore;
  private readonly texts: BorrowedTexts;
  private readonly at: { transaction: Transaction };
  private readonly state: ShardState;
  private readonly work: Generator<void>;
  private readonly counts: ShardCounts = emptyState().counts;
  private readonly problems: string[] = [];
  private readonly documents: Hash = createHash('sha256');
  private readonly vectors: Hash = createHash('sha256');
  private readonly postings: { stored: number; expected: number } = { stored: 0, expected: 0 };

  constructor(folder: string) {
    this.store = new ShardStore(folder);
    this.at = { transaction: this.store.begin() };
    this.texts = new BorrowedTexts(new ContentStore(this.store.tables), this.at);
    this.state = this.store.state(this.at);
    this.work = this.check();
  }

  /** The objects whose texts it must be lent before it can go on. */
  get needs(): string[] {
    return this.texts.needs;
  }

  lend(contents: LentContents): void {
    this.texts.lend(contents);
  }

  /** Works until `enough` says so, or it needs objects. Undefined while there is more to do. */
  step(enough: () => boolean): Verification | undefined {
    try {
      while (!this.work.next().done) if (this.needs.length > 0 || enough()) return undefined;
    } catch (error) {
      if (!hasCode(error, 'damaged')) throw error;
      this.problems.push(error.message);
    }
    const [documents, vectors] = [this.documents, this.vectors].map((hash) => hash.digest('hex').slice(0, 16));
    const checksums = { documents, postings: this.postings.stored.toString(16).padStart(8, '0'), vectors };
    return { position: this.state.position, documents: this.counts.documents, checksums, problems: this.problems };
  }

  close(): Promise<void> {
    this.at.transaction.done();
    return this.store.close();
  }

  private *check(): Generator<void> {
    yield* this.checkDocuments();
    yield* this.checkHistory();
    yield* this.checkObjects();
    yield* this.checkRest();
    const storage = new SegmentPages(this.store.tables, this.at);
    for (const info of this.state.segments) {
      const [view] = new SegmentSet(new BlockCache(0)).open([info], storage);
      this.postings.stored = (this.postings.stored + (yield* digestSegment(view, storage))) >>> 0;
    }
    if (this.postings.stored !== this.postings.expected)
      this.problems.push('the postings are not those of the documents');
    for (const [name, found] of Object.entries(this.counts) as [keyof ShardCounts, number][]) {
      const listed = this.state.counts[name];
      if (found !== listed) this.problems.push(`its count of ${name} is ${listed}, and it holds ${found}`);
    }
  }

  private *checkDocuments(): Generator<void> {
    const { at, counts, postings } = this;
    const { tables } = this.store;
    const builder = new SegmentBuilder();
    const batch: IndexedDocument[] = [];
    let characters = 0;
    const indexBatch = (): void => {
      if (batch.length > 0) postings.expected = (postings.expected + digestDocuments(builder, batch.splice(0))) >>> 0;
      characters = 0;
    };
    for (const text of this.texts.read(tables.documents.allKeys(at))) {
      yield;
      if (!text) continue;
      const [serial, content] = text;
      const document = tables.documents.require(serial, at);
      const id = localId(document.key, document.lang);
      this.checkVersion(`document ${serial}`, document, content);
      countDocument(counts, id, document, 1);
      checkVectors(tables, this.state, at, serial, { counts, vectors: this.vectors, problems: this.problems });
      batch.push(indexedDocument(serial, id, document, content));
      if ((characters += content.length + 200) >= BATCH_CHARACTERS) indexBatch();
    }
    indexBatch();
  }

  /** Copies are compared by what a version says, not by its bytes, which depend on compression and on upgrades. */
  private checkVersion(name: string, document: StoredDocument, content: string): void {
    const fields = Object.entries(document).sort(([a], [b]) => (a < b ? -1 : 1));
    this.documents.update(encode([name, fields]));
    if (hashOfContent(content) === document.hash || this.problems.length >= 10) return;
    this.problems.push(`the content of ${name} does not match its hash`);
  }

  private *checkObjects(): Generator<void> {
    const { objects } = this.store.tables;
    let counted = 0;
    for (const name of objects.allKeys(this.at)) {
      counted += objects.require(name, this.at);
      yield;
    }
    const { references } = this.texts;
    if (counted !== references) this.problems.push(`it counts ${counted} uses of objects, and has ${references}`);
  }

  private *checkHistory(): Generator<void> {
    const { revisions, removals } = this.store.tables;
    for (const text of this.texts.read(revisions.allKeys(this.at))) {
      yield;
      if (!text) continue;
      const [key, content] = text;
      this.checkVersion(`revision ${key.join('.')}`, revisions.require(key, this.at), content);
      this.counts.revisions++;
    }
    for (const serial of removals.allKeys(this.at)) {
      this.documents.update(`${serial}:`).update(removals.requireBytes(serial, this.at));
      yield;
    }
  }

  /** Damage in any of these would stop the log, a delivery or a backup. */
  private *checkRest(): Generator<void> {
    const { tables } = this.store;
    const { outbox, events, outcomes, parts, expiries, looseObjects } = tables;
    for (const key of outbox.allKeys(this.at)) {
      this.documents.update(encode(key));
      events.requireBytes(key[1], this.at);
      yield;
    }
    const ofVectors = generationsOf(this.state)
      .map((generation) => tablesOf(tables, generation))
      .flatMap(({ removals, failures }) => [removals, failures]);
    for (const table of [outbox, outcomes, parts, expiries, looseObjects, ...ofVectors] as Table<Key, unknown>[]) {
      for (const key of table.allKeys(this.at)) {
        table.requireBytes(key, this.at);
        yield;
      }
    }
  }
}
