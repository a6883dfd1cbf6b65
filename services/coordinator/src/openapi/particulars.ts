import type { Route } from '../http/route.js';

/* What neither a route nor a type says of an operation. Each is listed by its name in the API. */

/** Writes that an Idempotency-Key makes safe to repeat. One that is not listed is never sent twice by the client. */
const KEYED = new Set([
  ...['addDocument', 'addBatch', 'updateDocument', 'setTtl', 'deleteDocument', 'deleteBatch', 'deleteByHash'],
  ...['restoreRevision', 'truncateRevisions', 'deleteCollection', 'uploadFiles', 'ingest'],
  ...['startSession', 'addMessage', 'registerWebhook', 'createRule'],
]);

/** Read mode allows these, yet they do something. */
const ACTING_READS = new Set(['backup', 'cancelJob', 'testRule']);

/** Work that grows with the data. */
export const LONG_RUNNING: ReadonlySet<string> = new Set([
  ...['importWiki', 'importDocuments', 'uploadFiles', 'importUrl', 'exportDocuments', 'backup', 'restore'],
  ...['verifyCluster', 'drainWorker', 'reindexText', 'reindexVectors', 'findDuplicates', 'truncateRevisions'],
  ...['deleteCollection', 'deleteByHash', 'putRouter', 'trainRouter', 'calibrate'],
]);

/** The statuses of an answer, where they are not just 200. */
export const STATUSES: ReadonlyMap<string, number[]> = new Map([
  ['createGroup', [201]],
  ['createRule', [201]],
  ['createEmbeddingConfig', [201]],
  ['deleteEmbeddingConfig', [204]],
  ['reindexVectors', [200, 202]],
  ['health', [200, 503]],
]);

/** The media types of an answer that is not JSON. */
export const MEDIA_TYPES: ReadonlyMap<string, string[]> = new Map([
  ['deleteEmbeddingConfig', []],
  ['exportDocuments', ['application/x-ndjson', 'application/zip']],
  ['streamChanges', ['text/event-stream']],
  ['metrics', ['text/plain']],
]);

export function repeatOf(name: string, { operation }: Route): 'free' | 'keyed' | 'never' {
  if (KEYED.has(name)) return 'keyed';
  return operation.access.changes || ACTING_READS.has(name) ? 'never' : 'free';
}
