import { floatsToBytes, type CollectionReads, type ExportPage, type ExportedDocument } from '@shoal/core';
import { aggregate, forEachAfterId, metaValues } from '@shoal/fulltext';
import { VectorTable } from '../storage/vector-table.js';
import type { Readers } from './shard-reads.js';

/** A page of small documents must not keep searches waiting either. */
const PAGE_DOCUMENTS = 1000;
const LOOSE_OBJECTS = 1000;

export const COLLECTION_READS: Readers<keyof CollectionReads> = {
  aggregate: ({ parts }, request, { checkpoint }) => aggregate(parts.index, request, checkpoint),

  metaValues: ({ parts }, { most }, { checkpoint }) => metaValues(parts.index, most, checkpoint),

  exportPage(snapshot, { filter, after, bytes }) {
    const { index, contents, tables, state, at } = snapshot.parts;
    const vectors = new VectorTable(tables, state, at);
    const page: ExportPage = { documents: [], last: true };
    let left = bytes;
    forEachAfterId(index, filter, after, (serial, id) => {
      if (left <= 0 || page.documents.length === PAGE_DOCUMENTS) return (page.last = false);
      const document: ExportedDocument = Object.assign(snapshot.document(serial, true), { id });
      const own = vectors.ownVector(serial);
      if (own) document.vector = floatsToBytes(own.slice());
      page.documents.push(document);
      left -= contents.sizeOf(document) + (own?.byteLength ?? 0);
      return true;
    });
    return page;
  },

  looseObjects: ({ parts: { tables, at } }, { before }) =>
    tables.looseObjects.keys({ end: [before], limit: LOOSE_OBJECTS }, at),

  unusedObjects: ({ parts: { tables, state, at } }, { names }) => ({
    names: names.filter((name) => !tables.objects.bytes(name, at)),
    fence: state.objectFence ?? 0,
    position: state.position,
  }),
};
