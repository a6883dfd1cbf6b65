import type { MetaFilter } from '@shoal/core';
import { END } from '../postings/layout.js';
import { PostingsCursor } from '../postings/postings-cursor.js';
import type { SegmentStorage } from '../segment/segment-file.js';
import type { Segment } from '../segment/segment.js';
import { metaValueKey } from '../term-keys.js';

/** Some of a segment's documents, one bit for each. */
export class DocSet {
  private readonly words: Int32Array;

  constructor(documents: number) {
    this.words = new Int32Array((documents + 31) >>> 5);
  }

  add(doc: number): void {
    this.words[doc >>> 5] |= 1 << doc;
  }

  has(doc: number): boolean {
    return (this.words[doc >>> 5] & (1 << doc)) !== 0;
  }

  /** In ascending order. */
  forEach(visit: (doc: number) => void): void {
    for (let word = 0; word < this.words.length; word++) {
      for (let bits = this.words[word]; bits !== 0; bits &= bits - 1) {
        visit((word << 5) | (31 - Math.clz32(bits & -bits)));
      }
    }
  }
}

const cursor = new PostingsCursor();

/** The documents, deleted or not, that match a filter of at least one key. Undefined when there are none. */
export function matchFilter(segment: Segment, storage: SegmentStorage, filter: MetaFilter): DocSet | undefined {
  let matching: DocSet | undefined;
  for (const [name, values] of filter) {
    let narrowed: DocSet | undefined;
    for (const value of values) {
      if (!segment.openPostings(storage, metaValueKey(name, value), cursor)) continue;
      for (let doc = cursor.seek(0); doc !== END; doc = cursor.moveTo(cursor.index + 1)) {
        if (!matching || matching.has(doc)) (narrowed ??= new DocSet(segment.documents)).add(doc);
      }
    }
    if (!narrowed) return undefined;
    matching = narrowed;
  }
  return matching;
}
