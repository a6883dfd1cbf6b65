import { classify } from '../../operations/embedding/classify.js';
import { createConfig, deleteConfig, getConfig, listConfigs } from '../../operations/embedding/configs.js';
import { setDefaultConfig, updateConfig } from '../../operations/embedding/configs.js';
import { crossSearch } from '../../operations/embedding/cross-search.js';
import { findDuplicates } from '../../operations/embedding/duplicates.js';
import { reindexVectors } from '../../operations/embedding/reindex.js';
import { hybridSearch } from '../../operations/hybrid-search.js';
import { vectorStats } from '../../operations/embedding/stats.js';
import { vectorSearch } from '../../operations/vector-search.js';
import { JSON_BODY, NO_BODY, route, type Route } from '../route.js';

export const VECTOR_ROUTES: Route[] = [
  route('/v1/vector-search', JSON_BODY, vectorSearch),
  route('/v1/hybrid-search', JSON_BODY, hybridSearch),
  route('/v1/vector-stats', NO_BODY, vectorStats),
  route('/v1/vector-reindex', JSON_BODY, reindexVectors, (output, reply) => {
    if ('jobId' in output) void reply.code(202);
    return output;
  }),
  route('/v1/cross-search', JSON_BODY, crossSearch),
  route('/v1/find-duplicates', JSON_BODY, findDuplicates),
  route('/v1/classify', [['POST'], 'json'], classify),
  route('/v1/embedding-configs', [['GET'], 'query'], listConfigs),
  route('/v1/embedding-configs', [['POST'], 'json'], createConfig, (output, reply) => {
    void reply.code(201);
    return output;
  }),
  route('/v1/embedding-configs/set-default', [['POST'], 'json'], setDefaultConfig),
  route('/v1/embedding-configs/:id', [['GET'], 'query'], getConfig),
  route('/v1/embedding-configs/:id', [['PUT'], 'json'], updateConfig),
  route('/v1/embedding-configs/:id', [['DELETE'], 'query'], deleteConfig, (_, reply) => {
    void reply.code(204);
    return '';
  }),
];
