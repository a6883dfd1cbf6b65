import { sizeOfDocument, type CollectionReads, type ExportPage } from '@shoal/core';
import { aggregate, forEachAfterId, metaValues } from '@shoal/fulltext';
import type { Readers } from './shard-reads.js';

/** A page of small documents must not keep searches waiting either. */
const PAGE_DOCUMENTS = 1000;

export const COLLECTION_READS: Readers<keyof CollectionReads> = {
  aggregate: ({ parts }, request, { checkpoint }) => aggregate(parts.index, request, checkpoint),

  metaValues: ({ parts }, { most }, { checkpoint }) => metaValues(parts.index, most, checkpoint),

  exportPage(snapshot, { filter, after, bytes }) {
    const page: ExportPage = { documents: [], last: true };
    let left = bytes;
    forEachAfterId(snapshot.parts.index, filter, after, (serial, id) => {
      if (left <= 0 || page.documents.length === PAGE_DOCUMENTS) return (page.last = false);
      const document = { ...snapshot.document(serial, true), id };
      page.documents.push(document);
      left -= sizeOfDocument(document);
      return true;
    });
    return page;
  },
};
