import { autocomplete } from '../operations/autocomplete.js';
import { deleteCollection } from '../operations/delete-collection.js';
import { addBatch, addDocument, deleteDocument, getDocument } from '../operations/documents.js';
import { hybridSearch } from '../operations/hybrid-search.js';
import { importWiki } from '../operations/import-wiki.js';
import { keywordSearch } from '../operations/keyword-search.js';
import { listDocuments } from '../operations/listing.js';
import { listLanguages, reindexText } from '../operations/text-index.js';
import { vectorSearch } from '../operations/vector-search.js';
import * as words from '../operations/word-lists.js';
import { CLUSTER_ROUTES } from './cluster-routes.js';
import { JSON_BODY, NO_BODY, route, type Route } from './route.js';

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
  route('/v1/fts-languages', NO_BODY, listLanguages),
  route('/v1/fts-reindex', [['POST'], 'queryOrJson'], reindexText),
  route('/v1/autocomplete', [['GET', 'HEAD'], 'query'], autocomplete),
  route('/v1/synonyms', [['GET'], 'query'], words.listSynonyms),
  route('/v1/synonyms', [['POST', 'PUT'], 'json'], words.setSynonyms),
  route('/v1/synonyms', [['DELETE'], 'queryOrJson'], words.deleteSynonyms),
  route('/v1/stopwords', [['GET'], 'query'], words.listStopWords),
  route('/v1/stopwords', [['POST', 'PUT'], 'json'], words.addStopWords),
  route('/v1/stopwords', [['DELETE'], 'json'], words.deleteStopWords),
  route('/v1/vector-search', JSON_BODY, vectorSearch),
  route('/v1/hybrid-search', JSON_BODY, hybridSearch),
  route('/v1/import-wiki', [['POST'], 'upload'], importWiki),
  ...CLUSTER_ROUTES,
];
