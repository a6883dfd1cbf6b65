export { idOfSerial, listDocuments, matchingSerials, serialOfId } from './search/listing.js';
export { searchText, textStatistics, type IndexSnapshot, type TextQuery } from './search/text-search.js';
export { BlockCache } from './segment/block-cache.js';
export { planMerges } from './segment/merge-policy.js';
export { SegmentBuilder, type IndexedDocument } from './segment/segment-builder.js';
export type { SegmentInfo, SegmentSink, WrittenSegment } from './segment/segment-file.js';
export { mergeSegments } from './segment/segment-merger.js';
export { SegmentSet, type IndexStorage } from './segment/segment-set.js';
export type { SegmentView } from './segment/segment-view.js';
