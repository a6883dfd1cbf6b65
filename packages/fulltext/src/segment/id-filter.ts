import { slotOf, type IdProbe } from './id-table.js';
import type { SegmentStorage } from './segment-file.js';
import type { SegmentView } from './segment-view.js';

/** When it is full, about one absent id in 30 passes. */
const IDS_IN_A_WORD = 4;
const FEWEST_WORDS = 1024;

/** Three of a word's bits. They come from the low end of the hash, and the word from the top of a mix of it. */
function bitsOf(hash: number): number {
  return (1 << hash) | (1 << (hash >>> 5)) | (1 << (hash >>> 10));
}

/**
 * A Bloom filter over the ids of a shard's segments. Most ids of a bulk load are new, and one word of this says so where
 * each segment's table would be probed. Deleted ids stay in it until it is full, and is then built again.
 */
export class IdFilter {
  private words: Int32Array = new Int32Array(FEWEST_WORDS);
  private count: number = 0;
  /** It has the ids of all documents up to this serial. */
  private lastSerial: number = 0;

  /** Takes in what is new in a committed snapshot, which must be no older than the one before. */
  follow(views: SegmentView[], storage: SegmentStorage): void {
    let unseen = views.filter(({ info }) => info.lastSerial > this.lastSerial);
    if (this.count + documentsIn(unseen) > IDS_IN_A_WORD * this.words.length) {
      this.words = new Int32Array(Math.max(FEWEST_WORDS, Math.ceil((2 * documentsIn(views)) / IDS_IN_A_WORD)));
      this.count = this.lastSerial = 0;
      unseen = views;
    }
    for (const { segment, info } of unseen) {
      this.addAll(segment.ids.hashes(storage));
      this.lastSerial = info.lastSerial;
    }
  }

  /** False only if no segment that it has followed holds the id. */
  mayHave({ hash }: IdProbe): boolean {
    const bits = bitsOf(hash);
    return (this.words[slotOf(hash, this.words)] & bits) === bits;
  }

  private addAll(hashes: Int32Array): void {
    const { words } = this;
    for (let doc = 0; doc < hashes.length; doc++) words[slotOf(hashes[doc], words)] |= bitsOf(hashes[doc]);
    this.count += hashes.length;
  }
}

function documentsIn(views: SegmentView[]): number {
  return views.reduce((sum, { info }) => sum + info.documents, 0);
}
