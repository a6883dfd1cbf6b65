import { ShoalError, hashOfId, isExpired, localId, pushStamp } from '@shoal/core';
import type { DataChange, DocumentWrite, HashRange, Outcome, WriteResult } from '@shoal/core';
import type { ContentStore } from '../storage/content-store.js';
import type { ShardState, StoredDocument } from '../storage/records.js';
import type { Tables } from '../storage/shard-store.js';
import { countDocument, originOf, toDocument, type Version } from '../storage/stored-document.js';
import type { IndexChanges } from './index-changes.js';
import { indexedDocument } from './indexed-document.js';
import { leavesUnchanged, nextVersion, refusalOf } from './next-version.js';
import { OutboxChanges } from './outbox-changes.js';
import { RemovalChanges } from './removal-changes.js';
import { RevisionChanges } from './revision-changes.js';
import { VectorChanges } from './vector-changes.js';

/** The work of one reindex record, which other writes wait behind. */
const REINDEX_DOCUMENTS = 1000;
const REINDEX_CHARACTERS = 512 * 1024;
/** Documents that one transaction of `narrow` looks at. */
const NARROWED_AT_ONCE = 10_000;

type ChangeOf<Kind> = Extract<DataChange, { kind: Kind }>;

/**
 * Applies changes inside one transaction. It uses no clock, random number or network, so replicas end alike: `time` is
 * the sender's, in Unix milliseconds. A document is added or updated only in `put`, and deleted only in `remove`.
 */
export class DocumentChanges {
  private readonly tables: Tables;
  private readonly state: ShardState;
  private readonly index: IndexChanges;
  private readonly contents: ContentStore;
  private readonly vectors: VectorChanges;
  private readonly revisions: RevisionChanges;
  private readonly removals: RemovalChanges;
  private readonly outbox: OutboxChanges;

  constructor(tables: Tables, state: ShardState, index: IndexChanges, contents: ContentStore) {
    this.tables = tables;
    this.state = state;
    this.index = index;
    this.contents = contents;
    this.vectors = new VectorChanges(tables, state);
    this.revisions = new RevisionChanges(tables, state, contents);
    this.removals = new RemovalChanges(tables, state);
    this.outbox = new OutboxChanges(tables, state);
  }

  apply(change: DataChange, time: number): Outcome {
    this.removals.forgetOld(time);
    this.outbox.begin('audience' in change ? change.audience : undefined, time);
    switch (change.kind) {
      case 'put':
        return this.putAll(change.documents, time);
      case 'delete':
        return { results: change.ids.map((id) => this.delete(id, change, time)) };
      case 'expire':
        for (const serial of change.serials) this.expire(serial, change, time);
        return { results: [] };
      case 'truncate':
        return { results: [], untruncated: this.revisions.truncate(change, (id) => this.find(id)) };
      case 'settleEvents':
        this.outbox.settle(change);
        return { results: [] };
      case 'embed':
        for (const embedding of change.embeddings) this.vectors.storeEmbedding(change.model, embedding);
        return { results: [] };
      case 'reindex':
        return { results: [], reindexed: this.reindex(change) };
      default:
        throw new ShoalError('newerFormat', 'the log holds a kind of change that this release does not know');
    }
  }

  /**
   * Drops the next few documents that are outside a range. They live on in another shard, so the change feed does not
   * hear of it. Returns the serial to go on from, or undefined at the end.
   */
  narrow({ first, end }: HashRange, fromSerial: number): number | undefined {
    const isForeign = (id: string): boolean => hashOfId(id) < first || hashOfId(id) >= end;
    const serials = this.tables.documents.keys({ start: fromSerial, limit: NARROWED_AT_ONCE + 1 }, {});
    const next = serials.splice(NARROWED_AT_ONCE).at(0);
    for (const serial of serials) {
      const version = this.versionAt(serial);
      if (!isForeign(version.id)) continue;
      this.state.lastSerial++;
      this.revisions.forget(version);
      this.retire(version);
    }
    this.removals.disown({ start: fromSerial, end: next }, isForeign);
    if (next === undefined) this.outbox.disown(isForeign);
    return next;
  }

  private putAll(writes: DocumentWrite[], time: number): Outcome {
    if (this.state.lastSerial === 0) this.state.begunAt = time;
    const stamps: number[] = [];
    const outcome: Outcome = { results: [], stamps };
    for (const write of writes) {
      const { result, document, content } = this.put(write, time);
      outcome.results.push(result);
      pushStamp(stamps, document);
      if (write.keep && writes.length === 1 && document && content !== undefined)
        outcome.edited = toDocument(document, content);
    }
    return outcome;
  }

  private put(
    write: DocumentWrite,
    time: number,
  ): { result: WriteResult; document?: StoredDocument; content?: string } {
    const { vector } = write;
    if (vector && !this.vectors.fits(vector, 1)) return { result: 'wrongDimensions' };
    const id = localId(write.key, write.lang);
    const found = this.find(id);
    const old = found && isExpired(found.document, time) ? undefined : found;
    const refusal = refusalOf(write, old?.document);
    if (refusal) return { result: refusal };
    const document = nextVersion(write, old, Math.floor(time / 1000));
    if (old && leavesUnchanged(write, old.document, document)) return { result: 'unchanged', document: old.document };
    if (found && !old) this.remove(found);

    const same = old?.document.hash === document.hash ? old : undefined;
    const content = same && write.keep?.includes('content') ? this.contents.text(same.serial, {}) : write.content;
    const serial = ++this.state.lastSerial;
    if (same && !write.object) this.contents.putCopy(serial, document, same.serial);
    else this.contents.put(serial, document, content, write.object);

    if (vector) this.vectors.storeOwn(serial, vector);
    else if (same && write.keep && same.document.skipEmbedding === document.skipEmbedding)
      this.vectors.copy(same.serial, serial);
    else if (!(same && this.vectors.carryOver(same.serial, serial)) && !document.skipEmbedding) {
      this.vectors.enqueue(serial);
    }
    if (old) {
      this.revisions.keep(old);
      this.retire(old);
    }
    this.enter({ id, serial, document }, content);
    const result = old ? 'updated' : 'added';
    // A new expiry alone is no event, as in MDDB.
    if (!write.skipWebhooks && !write.keep?.includes('updatedAt')) this.outbox.note(result, serial, document, content);
    return { result, document, content };
  }

  private delete(id: string, { ifVersion, ifHash, rememberMs }: ChangeOf<'delete'>, time: number): WriteResult {
    const old = this.find(id);
    if (!old || isExpired(old.document, time)) return 'missing';
    if (ifVersion !== undefined && ifVersion !== old.document.version) return 'conflict';
    if (ifHash !== undefined && ifHash !== old.document.hash) return 'conflict';
    this.removals.note(this.remove(old), old.document, time, rememberMs);
    return 'deleted';
  }

  private expire(serial: number, { rememberMs }: ChangeOf<'expire'>, time: number): void {
    if (!this.tables.documents.bytes(serial, {})) return;
    const old = this.versionAt(serial);
    if (isExpired(old.document, time)) this.removals.note(this.remove(old), old.document, time, rememberMs);
  }

  /** Ends a document, with its history. Returns the serial that this takes. */
  private remove(old: Version): number {
    this.revisions.forget(old);
    this.retire(old);
    const serial = ++this.state.lastSerial;
    this.outbox.note('deleted', serial, old.document, '');
    return serial;
  }

  /** A document gets a new serial, and so new postings, in one step. Its version, times and vectors stay. */
  private reindex(change: ChangeOf<'reindex'>): Outcome['reindexed'] {
    const { tables, state } = this;
    const { first, last = state.lastSerial, fallbackLang } = change;
    let [documents, characters] = [0, 0];
    for (const from of tables.documents.keys({ start: first, end: last + 1, limit: REINDEX_DOCUMENTS + 1 }, {})) {
      if (documents === REINDEX_DOCUMENTS || characters >= REINDEX_CHARACTERS) {
        return { documents, rest: { first: from, last } };
      }
      const old = this.versionAt(from);
      const content = this.contents.text(from, {});
      const document = { ...old.document, origin: originOf(old), fallbackLang, skipText: undefined };
      const serial = ++state.lastSerial;
      this.contents.putCopy(serial, document, from);
      this.vectors.copy(from, serial);
      this.retire(old);
      this.enter({ id: old.id, serial, document }, content);
      documents++;
      characters += content.length;
    }
    return { documents };
  }

  private find(id: string): Version | undefined {
    const serial = this.index.serialOf(id);
    return serial === undefined ? undefined : { id, serial, document: this.tables.documents.require(serial, {}) };
  }

  private versionAt(serial: number): Version {
    const document = this.tables.documents.require(serial, {});
    return { id: localId(document.key, document.lang), serial, document };
  }

  private enter({ id, serial, document }: Version, content: string): void {
    this.index.add(indexedDocument(serial, id, document, content));
    countDocument(this.state.counts, id, document, 1);
  }

  private retire({ id, serial, document }: Version): void {
    this.contents.remove(serial);
    this.vectors.remove(serial);
    this.index.remove(id, serial);
    countDocument(this.state.counts, id, document, -1);
  }
}
