import type { SegmentInfo } from './segment-file.js';

/** This many segments of one tier become one of the next, so a byte is rewritten once for each eightfold growth. */
const FAN_IN = 8;
/** When merging lags, wider merges catch up with less rewriting. */
const WIDEST = 32;
/** Smaller segments are all of the lowest tier. */
const FLOOR_BYTES = 8 * 1024;
/** A merge holds its longest posting list and its columns in memory, and document numbers must fit in 25 bits. */
const LARGEST_BYTES = 512 * 1024 * 1024;
const MOST_DOCUMENTS = 1 << 22;
/** A segment that has lost this share of its documents is rewritten, alone if need be. */
const WASTED = 1 / 3;

export function liveBytes({ bytes, documents, deleted }: SegmentInfo): number {
  return (bytes * (documents - deleted)) / documents;
}

function tierOf(segment: SegmentInfo): number {
  return Math.log(Math.max(liveBytes(segment), FLOOR_BYTES)) / Math.log(FAN_IN);
}

/**
 * Chooses runs of neighbouring segments to merge, leaving alone those in `busy`. Only neighbours merge, so serials stay
 * in order. As in Lucene's log merge policy, a tier runs from the oldest segment left to the last one nearly as large
 * as the largest, and takes in the small ones between.
 */
export function planMerges(manifest: SegmentInfo[], busy: ReadonlySet<number>): SegmentInfo[][] {
  const tiers = manifest.map(tierOf);
  const merges: SegmentInfo[][] = [];
  for (let start = 0; start < manifest.length;) {
    const top = Math.max(...tiers.slice(start));
    const end = tiers.findLastIndex((tier) => tier >= top - 0.75) + 1;
    merges.push(...mergesInTier(manifest.slice(start, end), busy));
    start = end;
  }
  const taken = new Set([...busy, ...merges.flat().map(({ id }) => id)]);
  const wasteful = manifest.filter(({ id, deleted, documents }) => !taken.has(id) && deleted >= documents * WASTED);
  return [...merges, ...wasteful.map((segment) => [segment])];
}

/** The newest segments, as far as they come to a quarter of a bulk load. Joining them adds at most that to its rewriting. */
export function planTail(manifest: SegmentInfo[], loadedBytes: number): SegmentInfo[][] {
  const most = Math.min(loadedBytes / 4, LARGEST_BYTES);
  let [bytes, documents] = [0, 0];
  const before = manifest.findLastIndex(
    (segment) => (bytes += liveBytes(segment)) > most || (documents += segment.documents) > MOST_DOCUMENTS,
  );
  const tail = manifest.slice(before + 1);
  return tail.length > 1 ? [tail] : [];
}

function mergesInTier(tier: SegmentInfo[], busy: ReadonlySet<number>): SegmentInfo[][] {
  const merges: SegmentInfo[][] = [];
  let run: SegmentInfo[] = [];
  let [bytes, documents] = [0, 0];
  const endRun = (least: number): void => {
    if (run.length >= least) merges.push(run);
    [run, bytes, documents] = [[], 0, 0];
  };
  for (const segment of tier) {
    if (busy.has(segment.id)) {
      endRun(FAN_IN);
      continue;
    }
    const live = segment.documents - segment.deleted;
    if (run.length === WIDEST || bytes + liveBytes(segment) > LARGEST_BYTES || documents + live > MOST_DOCUMENTS) {
      endRun(2);
    }
    run.push(segment);
    bytes += liveBytes(segment);
    documents += live;
  }
  endRun(FAN_IN);
  return merges;
}
