import type { FastifyReply, HTTPMethods } from 'fastify';
import { deleteCollection, listDocuments } from '../operations/collections.js';
import { addBatch, addDocument, deleteDocument, getDocument } from '../operations/documents.js';
import { hybridSearch } from '../operations/hybrid-search.js';
import { importWiki } from '../operations/import-wiki.js';
import { keywordSearch } from '../operations/keyword-search.js';
import type { Operation } from '../operations/operation.js';
import { health, stats, vectorStats } from '../operations/status.js';
import { vectorSearch } from '../operations/vector-search.js';

export interface Route {
  path: string;
  /** The first is the documented one. */
  methods: HTTPMethods[];
  input: 'json' | 'upload' | 'none';
  operation: Operation;
  /** Sets the status and headers that the output calls for, and returns the body. */
  present?(output: never, reply: FastifyReply): unknown;
}

function route<Output>(
  path: string,
  [methods, input]: [HTTPMethods[], Route['input']],
  operation: Operation<Output>,
  present?: (output: Output, reply: FastifyReply) => unknown,
): Route {
  return { path, methods, input, operation, present };
}

// MDDB ignores the method on most routes, and its clients have come to rely on that.
const JSON_BODY: [HTTPMethods[], 'json'] = [['POST', 'PUT', 'PATCH', 'DELETE', 'GET'], 'json'];
const NO_BODY: [HTTPMethods[], 'none'] = [['GET', 'HEAD', 'POST'], 'none'];

export const ROUTES: Route[] = [
  route('/v1/add', JSON_BODY, addDocument),
  route('/v1/add-batch', [['POST'], 'json'], addBatch),
  route('/v1/get', JSON_BODY, getDocument),
  route('/v1/delete', JSON_BODY, deleteDocument),
  route('/v1/delete-collection', JSON_BODY, deleteCollection),
  route('/v1/search', JSON_BODY, listDocuments, ({ documents, total, missingShards }, reply) => {
    reply.header('X-Total-Count', total);
    if (missingShards.length > 0) reply.header('X-Missing-Shards', missingShards.map(encodeURIComponent).join(','));
    return documents;
  }),
  route('/v1/fts', JSON_BODY, keywordSearch),
  route('/v1/vector-search', JSON_BODY, vectorSearch),
  route('/v1/hybrid-search', JSON_BODY, hybridSearch),
  route('/v1/import-wiki', [['POST'], 'upload'], importWiki),
  route('/v1/stats', NO_BODY, stats),
  route('/v1/vector-stats', NO_BODY, vectorStats),
  ...['/health', '/v1/health'].map((path) =>
    route(path, NO_BODY, health, (output, reply) => {
      reply.code(output.status === 'healthy' ? 200 : 503);
      return output;
    }),
  ),
];
