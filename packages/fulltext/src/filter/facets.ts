import { checkFacetValues, type FacetCounts } from '@shoal/core';
import { END } from '../postings/layout.js';
import { PostingsCursor } from '../postings/postings-cursor.js';
import type { Checkpoint } from '../search/index-snapshot.js';
import type { SegmentStorage } from '../segment/segment-file.js';
import type { Segment } from '../segment/segment.js';
import { fromByteString, metaValueKey } from '../term-keys.js';
import type { DocSet } from './doc-set.js';

const cursor = new PostingsCursor();

/** Counts documents by their metadata values. It keeps every value: the best of a collection may be the best nowhere. */
export class FacetCounter {
  private readonly facets: { key: string; counts: Map<string, number> }[];

  constructor(keys: string[]) {
    this.facets = keys.map((key) => ({ key, counts: new Map() }));
  }

  count(segment: Segment, storage: SegmentStorage, docs: DocSet, checkpoint: Checkpoint): void {
    for (const { key, counts } of this.facets) {
      checkpoint();
      segment.scan(storage, metaValueKey(key, ''), cursor, (value) => {
        let holders = 0;
        for (let doc = cursor.seek(0); doc !== END; doc = cursor.moveTo(cursor.index + 1)) if (docs.has(doc)) holders++;
        if (holders > 0) checkFacetValues(key, counts.set(value, (counts.get(value) ?? 0) + holders).size);
      });
    }
  }

  counts(): FacetCounts {
    return this.facets.map(({ counts }) => Array.from(counts, ([value, count]) => [fromByteString(value), count]));
  }
}
