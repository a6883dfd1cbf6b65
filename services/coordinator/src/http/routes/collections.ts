import { getCollectionConfig, setCollectionConfig } from '../../operations/collection-config.js';
import { deleteCollection } from '../../operations/delete-collection.js';
import { listDocuments } from '../../operations/listing.js';
import { JSON_BODY, route, type Route } from '../route.js';

export const COLLECTION_ROUTES: Route[] = [
  route('/v1/collection-config', [['GET'], 'query'], getCollectionConfig),
  route('/v1/collection-config', [['PUT'], 'json'], setCollectionConfig),
  route('/v1/delete-collection', JSON_BODY, deleteCollection),
  route('/v1/search', JSON_BODY, listDocuments, ({ documents, total, missingShards }, reply) => {
    reply.header('X-Total-Count', total);
    if (missingShards.length > 0) reply.header('X-Missing-Shards', missingShards.map(encodeURIComponent).join(','));
    return documents;
  }),
];
