import { IntList } from '../encoding/int-list.js';
import { END } from '../postings/layout.js';
import { PostingsCursor } from '../postings/postings-cursor.js';
import type { IndexSnapshot } from '../search/index-snapshot.js';
import { countLength } from '../segment/fields.js';
import type { SegmentStorage } from '../segment/segment-file.js';
import { isLive, type SegmentView } from '../segment/segment-view.js';
import type { Segment } from '../segment/segment.js';
import { EXPIRY_PREFIX } from '../term-keys.js';
import { DocSet } from './doc-set.js';

/** A segment's documents that have an expiry, deleted or not, soonest first. */
interface Schedule {
  docs: Int32Array;
  /** Each second in which some expire, and where those end in `docs`. */
  seconds: number[];
  ends: number[];
}

const cursor = new PostingsCursor();
const schedules = new WeakMap<Segment, Schedule>();
/** What was last made of a view, and for how many of its schedule's documents. */
const lastMade = new WeakMap<SegmentView, { due: number; view: SegmentView }>();

function scheduleOf(segment: Segment, storage: SegmentStorage): Schedule {
  const known = schedules.get(segment);
  if (known) return known;
  const docs = new IntList();
  const [seconds, ends]: number[][] = [[], []];
  segment.scan(storage, EXPIRY_PREFIX, cursor, (second) => {
    for (let doc = cursor.seek(0); doc !== END; doc = cursor.moveTo(cursor.index + 1)) docs.push(doc);
    seconds.push(Buffer.from(second, 'latin1').readUIntBE(0, second.length));
    ends.push(docs.length);
  });
  const schedule = { docs: docs.values.slice(0, docs.length), seconds, ends };
  segment.cache.hold(4 * docs.length + 16 * seconds.length);
  schedules.set(segment, schedule);
  return schedule;
}

function countBefore({ seconds, ends }: Schedule, second: number): number {
  let [low, high] = [0, seconds.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (seconds[middle] < second) low = middle + 1;
    else high = middle;
  }
  return low === 0 ? 0 : ends[low - 1];
}

function without(view: SegmentView, due: Int32Array): SegmentView {
  const docs = due.filter((doc) => isLive(view, doc)).sort();
  if (docs.length === 0) return view;
  const set = new DocSet(view.info.documents);
  const totals = { ...view.totals };
  for (const doc of docs) {
    set.add(doc);
    countLength(totals, view.lengths[doc], -1);
  }
  return { ...view, expired: { docs, set }, totals };
}

/** The index as it will be when the documents that expire before this Unix second have been deleted. */
export function withoutExpired({ views, storage }: IndexSnapshot, second: number): IndexSnapshot {
  const unexpired = views.map((view) => {
    const schedule = scheduleOf(view.segment, storage);
    const due = countBefore(schedule, second);
    if (due === 0) return view;
    let made = lastMade.get(view);
    if (made?.due !== due) lastMade.set(view, (made = { due, view: without(view, schedule.docs.subarray(0, due)) }));
    return made.view;
  });
  return { views: unexpired, storage };
}

/** The serials of what `withoutExpired` has left out. */
export function* expiredSerials({ views, storage }: IndexSnapshot): Generator<number> {
  for (const { expired, segment } of views) {
    for (const doc of expired?.docs ?? []) yield segment.serials.serialOf(storage, doc);
  }
}
