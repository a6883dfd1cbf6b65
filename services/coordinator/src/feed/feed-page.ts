import { ShoalError, sizeOfDocument } from '@shoal/core';
import type { Collection, Document, FeedPiece, FeedPlace, Removal, ShardChange } from '@shoal/core';
import type { Cluster } from '../cluster/cluster.js';
import type { ReadAttempt } from '../cluster/read-attempt.js';
import type { ReadPath } from '../cluster/read-path.js';
import { askShards, readShards } from '../cluster/shard-reads.js';
import { FeedCursor } from './feed-cursor.js';

/** When shards have few changes each, filling a page takes more rounds than it is worth. */
const MOST_ROUNDS = 16;

export interface PageRequest {
  collection: string;
  since: FeedCursor;
  limit: number;
  /** The page ends with the change that takes it past this. */
  bytes: number;
  content: boolean;
}

/** A change, with where it leaves a reader in its shard. */
export interface FeedChange {
  change: { document: Document } | { removal: Removal };
  firstHash: number;
  place: FeedPlace;
}

export interface FeedPage {
  /** `since`, with a place for each shard that the changes come from. */
  start: FeedCursor;
  changes: FeedChange[];
  end: FeedCursor;
  hasMore: boolean;
}

function gone(why: string): ShoalError {
  return new ShoalError('gone', `${why}: drop what was read, and start again without since`);
}

const REPLACED = 'the collection of this cursor has been deleted, replaced or restored';

/** The place that a reader has, given what its shard now says. Throws if the reader may have missed something. */
function confirmed(place: FeedPlace, piece: FeedPiece, collection: Collection): FeedPlace {
  const { head, begunAt } = piece;
  if (place.after === 0) return { after: 0, base: head, begunAt };
  const isOther = place.begunAt !== 0 && begunAt !== 0 && begunAt !== place.begunAt;
  // Any other shard that is empty has only not applied its first write on this copy yet.
  if (isOther || (head === 0 && isVolatile(collection)))
    throw gone('the collection has been emptied since this cursor');
  if (piece.forgotten > Math.max(place.after, place.base)) {
    throw gone('the cursor is older than the removals that are remembered (CHANGES_RETENTION)');
  }
  // A copy that is a moment behind may give a document that another has removed already.
  return { after: place.after, base: Math.min(place.base, head), begunAt: begunAt || place.begunAt };
}

function isVolatile(collection: Collection): boolean {
  return collection.storage?.backend === 'memory';
}

function timeOf(change: ShardChange): number {
  return 'document' in change ? change.document.updatedAt : change.removal.removedAt;
}

/** Fills one page in rounds. Each asks the shards that have more for equal shares of the room that is left. */
class PageFilling {
  private readonly attempt: ReadAttempt;
  private readonly request: PageRequest;
  private readonly page: FeedPage;
  /** By shard id. */
  private readonly firstHashes: Map<string, number>;
  private readonly unfinished: Set<string>;
  private bytes: number = 0;

  constructor(attempt: ReadAttempt, request: PageRequest) {
    const { collection } = attempt;
    const { since } = request;
    this.attempt = attempt;
    this.request = request;
    this.page = { start: since.over(collection), changes: [], end: since.over(collection), hasMore: false };
    this.firstHashes = new Map(collection.shards.map(({ id, firstHash }) => [id, firstHash]));
    this.unfinished = new Set(this.firstHashes.keys());
  }

  async fill(): Promise<FeedPage> {
    for (let round = 0; round < MOST_ROUNDS && this.unfinished.size > 0 && !this.isFull(); round++) {
      this.take(await this.ask());
    }
    return { ...this.page, hasMore: this.unfinished.size > 0 };
  }

  private isFull(): boolean {
    return this.page.changes.length >= this.request.limit || this.bytes >= this.request.bytes;
  }

  private async ask(): Promise<[shard: string, piece: FeedPiece][]> {
    const { page, request, unfinished } = this;
    const limit = Math.ceil((request.limit - page.changes.length) / unfinished.size);
    const bytes = Math.ceil((request.bytes - this.bytes) / unfinished.size);
    const { answers } = await askShards(this.attempt, 'changes', (shard) => {
      const { after } = page.end.placeAt(this.firstHashOf(shard));
      return { after, limit: unfinished.has(shard) ? limit : 0, bytes, content: request.content };
    });
    return [...answers].filter(([shard]) => unfinished.has(shard));
  }

  /** Oldest first, so that a busy shard cannot keep another's changes out of every page. */
  private take(pieces: [shard: string, piece: FeedPiece][]): void {
    const { changes, end } = this.page;
    const offered = pieces.flatMap(([shard, piece]) => {
      const firstHash = this.firstHashOf(shard);
      const place = confirmed(end.placeAt(firstHash), piece, this.attempt.collection);
      end.places.set(firstHash, place);
      let time = 0;
      return piece.changes.map((change) => {
        time = Math.max(time, timeOf(change));
        return { shard, time, taken: { change, firstHash, place: { ...place, after: change.serial } } };
      });
    });
    const cutShort = new Set<string>();
    for (const { shard, taken } of offered.sort((a, b) => a.time - b.time)) {
      if (this.isFull()) {
        cutShort.add(shard);
        continue;
      }
      changes.push(taken);
      end.places.set(taken.firstHash, taken.place);
      if ('document' in taken.change) this.bytes += sizeOfDocument(taken.change.document);
    }
    for (const [shard, { reached, head }] of pieces) {
      if (cutShort.has(shard)) continue;
      const firstHash = this.firstHashOf(shard);
      end.places.set(firstHash, { ...end.placeAt(firstHash), after: reached });
      if (reached >= head) this.unfinished.delete(shard);
    }
  }

  private firstHashOf(shard: string): number {
    return this.firstHashes.get(shard) ?? 0;
  }
}

/** The changes after a cursor. Rejects with 'gone' rather than leave one out. */
export async function readPage(cluster: Cluster, reads: ReadPath, request: PageRequest): Promise<FeedPage> {
  const { collection: name, since } = request;
  const isOurs = (collection: Collection | undefined): boolean =>
    since.collectionId === '' || since.collectionId === collection?.id;
  // The cursor may come from a coordinator with a newer catalog.
  if (!isOurs(cluster.catalog.collection(name))) await cluster.catalog.sync();
  const page = await reads.run({ collection: name }, (attempt) =>
    isOurs(attempt.collection) ? new PageFilling(attempt, request).fill() : Promise.reject(gone(REPLACED)),
  );
  if (!page && !isOurs(undefined)) throw gone(REPLACED);
  return page ?? { start: since, changes: [], end: since, hasMore: false };
}

/** The cursor after every write that has been acknowledged. */
export async function readHead(reads: ReadPath, name: string): Promise<FeedCursor> {
  const nothing = { after: Number.MAX_SAFE_INTEGER, limit: 0, bytes: 0, content: false };
  const found = await readShards(reads, { collection: name }, 'changes', () => nothing);
  if (!found) return FeedCursor.START;
  const cursor = FeedCursor.START.over(found.collection);
  for (const { id, firstHash } of found.collection.shards) {
    const piece = found.answers.get(id);
    if (piece) cursor.places.set(firstHash, { after: piece.head, base: 0, begunAt: piece.begunAt });
  }
  return cursor;
}
