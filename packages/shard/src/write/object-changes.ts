import { localId, objectNamed, type DataChange, type Outcome, type SweepChange } from '@shoal/core';
import type { ContentStore } from '../storage/content-store.js';
import type { ShardState } from '../storage/records.js';
import type { Tables } from '../storage/shard-store.js';
import type { DocumentChanges } from './document-changes.js';
import type { IndexChanges } from './index-changes.js';

/** What one reindex record is lent. */
const REINDEX_DOCUMENTS = 500;
const REINDEX_BYTES = 400 * 1024;

type ChangeOf<Kind> = Extract<DataChange, { kind: Kind }>;

interface Parts {
  tables: Tables;
  state: ShardState;
  index: IndexChanges;
  contents: ContentStore;
  documents: DocumentChanges;
}

/**
 * Applies a change to a shard that may have its contents in a bucket. A change that lacks a content which it would
 * index, or that brings an object which may have been removed, does nothing at all, and its sender is told why.
 */
export function applyWithObjects(parts: Parts, change: DataChange | SweepChange, time: number): Outcome {
  const { state, contents, documents } = parts;
  contents.objects.time = time;
  try {
    switch (change.kind) {
      case 'sweep':
        state.objectFence = Math.max(state.objectFence ?? 0, change.fence ?? 0);
        contents.objects.settle(change.settled ?? []);
        return { results: [] };
      case 'put':
        return change.lent ? put(parts, change, time) : documents.apply(change, time);
      case 'reindex':
        return change.lent ? reindex(parts, change, time) : documents.apply(change, time);
      default:
        return documents.apply(change, time);
    }
  } finally {
    contents.objects.time = undefined;
    contents.lend([]);
  }
}

function put({ state, index, contents, documents }: Parts, change: ChangeOf<'put'>, time: number): Outcome {
  const brought = change.documents.flatMap(({ object, content }): [string, string][] =>
    object ? [[object, content]] : [],
  );
  contents.lend([...(change.lent ?? []), ...brought]);
  const needs = change.documents.flatMap(({ key, lang, keep }) => {
    const serial = keep?.includes('content') ? index.serialOf(localId(key, lang)) : undefined;
    return (serial !== undefined && contents.lacking(serial, {})) || [];
  });
  const { objectFence: fence = 0 } = state;
  const isLate = brought.some(([name]) => objectNamed(name).time < fence);
  const outcome =
    isLate || needs.length > 0 ? { results: [], resend: { fence, needs } } : documents.apply(change, time);
  // Those of writes that were refused, or that changed no content.
  for (const [name] of brought) contents.objects.noteIfLoose(name);
  return outcome;
}

/** Indexes the documents up to the first whose content has not been lent. */
function reindex({ tables, state, contents, documents }: Parts, change: ChangeOf<'reindex'>, time: number): Outcome {
  contents.lend(change.lent ?? []);
  const { first, last = state.lastSerial } = change;
  const serials = tables.documents.keys({ start: first, end: last + 1, limit: REINDEX_DOCUMENTS }, {});
  const lacking = serials.map((serial) => contents.lacking(serial, {}));
  if (lacking[0] !== undefined) {
    const needs = lacking.filter((name) => name !== undefined);
    let bytes = 0;
    const full = needs.findIndex((name) => (bytes += objectNamed(name).bytes) >= REINDEX_BYTES);
    if (full >= 0) needs.length = full + 1;
    return { results: [], resend: { needs } };
  }
  const stop = lacking.findIndex((name) => name !== undefined);
  const upTo =
    stop >= 0 ? serials[stop] - 1 : serials.length === REINDEX_DOCUMENTS ? serials[serials.length - 1] : last;
  const { reindexed } = documents.apply({ ...change, last: upTo }, time);
  const next = reindexed?.rest?.first ?? upTo + 1;
  return {
    results: [],
    reindexed: { documents: reindexed?.documents ?? 0, rest: next <= last ? { first: next, last } : undefined },
  };
}
