import { PostingList } from '../postings/posting-list.js';
import { readPostings } from '../postings/postings-reader.js';
import { liveBytes } from './merge-policy.js';
import type { Columns, SegmentSink, SegmentStorage, WrittenSegment } from './segment-file.js';
import { isLive, type SegmentView } from './segment-view.js';
import { SegmentWriter } from './segment-writer.js';
import { TermWalk } from './term-walk.js';

/** Postings between two pauses: a few milliseconds' work. */
const STRIDE = 50_000;
/** What a term costs besides its postings, in postings. */
const TERM_WORK = 8;

interface Source {
  /** Its place among the inputs. */
  input: number;
  walk: TermWalk;
  renumber: Int32Array;
}

/** Merges the dictionaries of several segments, a term at a time. */
class TermMerge {
  /** Those that have terms left, by their next key and then their place, from the last to the first. */
  private readonly queue: Source[] = [];
  private readonly taken: Source[] = [];
  private readonly list: PostingList = new PostingList();
  private readonly writer: SegmentWriter;

  constructor(sources: Source[], writer: SegmentWriter) {
    this.writer = writer;
    for (const source of sources) this.advance(source);
  }

  /** False when there are no more. */
  writeSomeTerms(): boolean {
    const { queue, taken, list } = this;
    for (let work = 0; work < STRIDE && queue.length > 0; work += list.docs.length + TERM_WORK) {
      const first = queue[queue.length - 1].walk;
      let count = 0;
      list.clear();
      do {
        const { walk, renumber } = (taken[count++] = queue[queue.length - 1]);
        readPostings(walk.open(), walk.positions, renumber, list);
        queue.pop();
      } while (queue.length > 0 && queue[queue.length - 1].walk.compareKey(first) === 0);
      if (list.docs.length > 0) this.writer.add(first.terms.bytes, first.keyStart, first.keyEnd, list);
      for (let source = 0; source < count; source++) this.advance(taken[source]);
    }
    return queue.length > 0;
  }

  private advance(source: Source): void {
    if (!source.walk.next()) return;
    const { queue } = this;
    let low = 0;
    for (let high = queue.length; low < high;) {
      const middle = (low + high) >>> 1;
      const other = queue[middle];
      if ((other.walk.compareKey(source.walk) || other.input - source.input) > 0) low = middle + 1;
      else high = middle;
    }
    for (let at = queue.push(source) - 1; at > low; at--) queue[at] = queue[at - 1];
    queue[low] = source;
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
  const sources = inputs.map(({ segment }, input) => {
    return { input, walk: new TermWalk(segment, storage), renumber: renumbering[input] };
  });
  const size = inputs.reduce((sum, { info }) => sum + liveBytes(info), 0);
  const writer = new SegmentWriter(columns, size, sink);
  for (const merge = new TermMerge(sources, writer); merge.writeSomeTerms();) yield;
  const english = inputs.every(({ segment }) => segment.english);
  return writer.finish(Math.min(...inputs.map((view) => view.info.analysis)), english);
}

function mergeColumns(inputs: SegmentView[], storage: SegmentStorage): { columns: Columns; renumbering: Int32Array[] } {
  const count = inputs.reduce((sum, { info }) => sum + info.documents - info.deleted, 0);
  const allIds = inputs.map(({ segment }) => segment.column(storage, 'ids'));
  const idBytes = allIds.reduce((sum, ids) => sum + ids.length, 0);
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
  const renumbering = inputs.map((view, input) => {
    const { segment, lengths } = view;
    const serials = segment.column(storage, 'serials');
    const [addedAt, updatedAt] = [segment.column(storage, 'addedAt'), segment.column(storage, 'updatedAt')];
    const [ids, idEnds] = [allIds[input], segment.column(storage, 'idEnds')];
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
