import { addBatch, addDocument } from '../../operations/documents/adds.js';
import { deleteByHash, findByHash } from '../../operations/documents/by-hash.js';
import { listChanges, streamChanges } from '../../operations/documents/changes.js';
import { deleteBatch, deleteDocument } from '../../operations/documents/deletes.js';
import { setTtl, updateDocument } from '../../operations/documents/edits.js';
import { getChecksum, getDocument, getDocumentMeta } from '../../operations/documents/gets.js';
import { listRevisions, restoreRevision, truncateRevisions } from '../../operations/documents/revisions.js';
import { sampleDocuments } from '../../operations/documents/sample.js';
import { sendEvents } from '../event-stream.js';
import { JSON_BODY, route, type Route } from '../route.js';

export const DOCUMENT_ROUTES: Route[] = [
  route('/v1/add', JSON_BODY, addDocument),
  route('/v1/add-batch', [['POST'], 'json'], addBatch),
  route('/v1/get', JSON_BODY, getDocument),
  route('/v1/doc-meta', [['GET'], 'query'], getDocumentMeta),
  route('/v1/update', [['PATCH'], 'json'], updateDocument),
  route('/v1/set-ttl', JSON_BODY, setTtl),
  route('/v1/delete', JSON_BODY, deleteDocument),
  route('/v1/delete-batch', JSON_BODY, deleteBatch),
  route('/v1/revisions', [['POST'], 'json'], listRevisions),
  route('/v1/revisions/restore', [['POST'], 'json'], restoreRevision),
  route('/v1/truncate', JSON_BODY, truncateRevisions),
  route('/v1/checksum', [['GET'], 'query'], getChecksum),
  route('/v1/by-hash', [['GET'], 'query'], findByHash),
  route('/v1/by-hash', [['DELETE'], 'queryOrJson'], deleteByHash),
  route('/v1/sample', [['POST'], 'json'], sampleDocuments),
  route('/v1/changes', [['GET'], 'query'], listChanges),
  route('/v1/events', [['GET'], 'query'], streamChanges, sendEvents),
];
