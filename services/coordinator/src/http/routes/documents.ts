import { addBatch, addDocument, deleteDocument, getDocument } from '../../operations/documents.js';
import { JSON_BODY, route, type Route } from '../route.js';

export const DOCUMENT_ROUTES: Route[] = [
  route('/v1/add', JSON_BODY, addDocument),
  route('/v1/add-batch', [['POST'], 'json'], addBatch),
  route('/v1/get', JSON_BODY, getDocument),
  route('/v1/delete', JSON_BODY, deleteDocument),
];
