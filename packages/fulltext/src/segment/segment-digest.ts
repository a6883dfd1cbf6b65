import { crc32 } from 'node:zlib';
import { PostingList } from '../postings/posting-list.js';
import { readPostings } from '../postings/postings-reader.js';
import { BlockCache } from './block-cache.js';
import type { IndexedDocument, SegmentBuilder } from './segment-builder.js';
import type { SegmentStorage } from './segment-file.js';
import { SegmentSet, type IndexStorage } from './segment-set.js';
import { isLive, type SegmentView } from './segment-view.js';
import { TermWalk } from './term-walk.js';

function mix(hash: number, value: number): number {
  const mixed = Math.imul(hash ^ value, 0x9e3779b1);
  return Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b);
}

/**
 * A sum, modulo 2^32, of a hash of each undeleted document and of each of its postings with their positions. Sums of
 * segments add up to the same number however the documents are divided among them. It pauses after each block.
 */
export function* digestSegment(view: SegmentView, storage: SegmentStorage): Generator<void, number> {
  const { segment, lengths } = view;
  const serials = segment.column(storage, 'serials');
  const [addedAt, updatedAt] = [segment.column(storage, 'addedAt'), segment.column(storage, 'updatedAt')];
  let sum = 0;
  const live = Int32Array.from(serials, (serial, doc) => {
    if (!isLive(view, doc)) return -1;
    sum =
      (sum +
        [serial, lengths[doc], addedAt[doc], updatedAt[doc]].reduce(mix, crc32(segment.ids.idOf(storage, doc)))) >>>
      0;
    return doc;
  });

  const list = new PostingList();
  for (let walk = new TermWalk(segment, storage), block = 1; walk.next(); block = walk.block) {
    if (walk.block > block) yield;
    list.clear();
    readPostings(walk.open(), walk.positions, live, list);
    sum = (sum + digestList(crc32(walk.terms.bytes.subarray(walk.keyStart, walk.keyEnd)), list, serials)) >>> 0;
  }
  return sum;
}

function digestList(term: number, list: PostingList, serials: Float64Array): number {
  const forms = Array.from({ length: list.codes.count }, (_, form) => crc32(list.codes.textOf(form)));
  let sum = 0;
  for (let i = 0, occurrence = 0; i < list.docs.length; i++) {
    const frequency = list.frequencies.values[i];
    let hash = mix(mix(term, serials[list.docs.values[i]]), frequency);
    for (let left = forms.length > 0 ? frequency : 0; left > 0; left--, occurrence++) {
      hash = mix(mix(hash, list.gaps.values[occurrence]), forms[list.forms.values[occurrence]]);
    }
    sum = (sum + hash) >>> 0;
  }
  return sum;
}

/** The digest that a segment of these documents has. */
export function digestDocuments(builder: SegmentBuilder, documents: IndexedDocument[]): number {
  const pieces: Buffer[] = [];
  const written = builder.build(documents, (bytes) => pieces.push(Buffer.from(bytes)));
  const file = Buffer.concat(pieces);
  const storage: IndexStorage = {
    read: (_, offset, length) => new Uint8Array(file.subarray(offset, offset + length)),
    deletedSerials: () => [],
  };
  const [view] = new SegmentSet(new BlockCache(0)).open([{ ...written, id: 0, deleted: 0 }], storage);
  for (const work = digestSegment(view, storage); ;) {
    const next = work.next();
    if (next.done) return next.value;
  }
}
