import { ByteReader } from '../encoding/byte-reader.js';
import { PostingList } from '../postings/posting-list.js';
import { PostingsCursor } from '../postings/postings-cursor.js';
import { readPostings } from '../postings/postings-reader.js';
import type { Columns, SegmentSink, SegmentStorage, WrittenSegment } from './segment-file.js';
import { isLive, type SegmentView } from './segment-view.js';
import { SegmentWriter } from './segment-writer.js';
import type { Segment } from './segment.js';
import type { TermBlock } from './term-block.js';

/** Postings between two pauses: a few milliseconds' work. */
const STRIDE = 50_000;

/** Walks the terms of one input in order. */
class MergeSource {
  /** Undefined after the last term. */
  key: string | undefined;
  private readonly segment: Segment;
  private readonly storage: SegmentStorage;
  private readonly renumber: Int32Array;
  private terms: TermBlock | undefined;
  private positions: ByteReader = new ByteReader(new Uint8Array(0));
  private nextBlock: number = 0;
  private entry: number = 0;

  constructor(segment: Segment, storage: SegmentStorage, renumber: Int32Array) {
    this.segment = segment;
    this.storage = storage;
    this.renumber = renumber;
    this.startBlock();
  }

  /** Appends the current term's undeleted postings, and moves to the next term. */
  take(cursor: PostingsCursor, into: PostingList): void {
    if (!this.terms) return;
    this.positions.at = this.terms.open(this.entry, cursor);
    readPostings(cursor, this.positions, this.renumber, into);
    if (++this.entry < this.terms.count) this.key = this.terms.keyAt(this.entry);
    else this.startBlock();
  }

  private startBlock(): void {
    this.terms = this.key = undefined;
    if (this.nextBlock === this.segment.blockCount) return;
    this.terms = this.segment.readTerms(this.storage, this.nextBlock);
    this.positions = this.segment.readPositions(this.storage, this.nextBlock++);
    this.key = this.terms.keyAt((this.entry = 0));
  }
}

/**
 * Writes the undeleted documents of neighbouring segments as one, or returns undefined when there are none. It pauses
 * every few milliseconds, so that its caller can store the output and run a more urgent merge in between.
 */
export function* mergeSegments(
  inputs: SegmentView[],
  storage: SegmentStorage,
  sink: SegmentSink,
): Generator<void, WrittenSegment | undefined> {
  const { columns, renumbering } = mergeColumns(inputs, storage);
  if (columns.serials.length === 0) return undefined;
  const sources = inputs.map((view, input) => new MergeSource(view.segment, storage, renumbering[input]));
  const writer = new SegmentWriter(columns, sink);
  const cursor = new PostingsCursor();
  const list = new PostingList();

  const mergeSomeTerms = (): boolean => {
    for (let work = 0; work < STRIDE; work += list.docs.length + sources.length) {
      let smallest: string | undefined;
      for (const { key } of sources)
        if (key !== undefined && (smallest === undefined || key < smallest)) smallest = key;
      if (smallest === undefined) return false;
      list.clear();
      for (const source of sources) if (source.key === smallest) source.take(cursor, list);
      if (list.docs.length > 0) writer.add(smallest, list);
    }
    return true;
  };
  while (mergeSomeTerms()) yield;
  const english = inputs.every(({ segment }) => segment.english);
  return writer.finish(Math.min(...inputs.map((view) => view.info.analysis)), english);
}

function mergeColumns(inputs: SegmentView[], storage: SegmentStorage): { columns: Columns; renumbering: Int32Array[] } {
  const count = inputs.reduce((sum, { info }) => sum + info.documents - info.deleted, 0);
  const idBytes = inputs.reduce((sum, { segment }) => sum + segment.column(storage, 'ids').length, 0);
  const merged: Columns = {
    lengths: new Uint32Array(count),
    serials: new Float64Array(count),
    addedAt: new Float64Array(count),
    updatedAt: new Float64Array(count),
    idEnds: new Uint32Array(count),
    ids: new Uint8Array(idBytes),
  };
  let next = 0;
  let idEnd = 0;
  const renumbering = inputs.map((view) => {
    const { segment, lengths, serials } = view;
    const [addedAt, updatedAt] = [segment.column(storage, 'addedAt'), segment.column(storage, 'updatedAt')];
    const [ids, idEnds] = [segment.column(storage, 'ids'), segment.column(storage, 'idEnds')];
    const renumber = new Int32Array(segment.documents).fill(-1);
    for (let doc = 0; doc < segment.documents; doc++) {
      if (!isLive(view, doc)) continue;
      merged.lengths[next] = lengths[doc];
      merged.serials[next] = serials[doc];
      merged.addedAt[next] = addedAt[doc];
      merged.updatedAt[next] = updatedAt[doc];
      for (let at = doc === 0 ? 0 : idEnds[doc - 1]; at < idEnds[doc]; at++) merged.ids[idEnd++] = ids[at];
      merged.idEnds[next] = idEnd;
      renumber[doc] = next++;
    }
    return renumber;
  });
  return { columns: { ...merged, ids: merged.ids.subarray(0, idEnd) }, renumbering };
}
