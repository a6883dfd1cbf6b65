import { deleteAlias, listAliases, setAlias } from '../../operations/aliases.js';
import { metrics } from '../../operations/metrics.js';
import { describeApi } from '../../operations/openapi.js';
import { deleteSchema, getSchema, listSchemas, setSchema, validateMeta } from '../../operations/schemas.js';
import { describeConfig, listEndpoints, systemInfo } from '../../operations/system.js';
import { JSON_BODY, NO_BODY, route, type Route } from '../route.js';

export const SYSTEM_ROUTES: Route[] = [
  route('/v1/schema/set', JSON_BODY, setSchema),
  route('/v1/schema/get', [JSON_BODY[0], 'queryOrJson'], getSchema),
  route('/v1/schema/delete', JSON_BODY, deleteSchema),
  route('/v1/schema/list', [['POST', 'GET'], 'query'], listSchemas),
  route('/v1/validate', JSON_BODY, validateMeta),
  route('/v1/aliases', [['GET'], 'query'], listAliases),
  route('/v1/aliases/:alias', [['PUT'], 'json'], setAlias),
  route('/v1/aliases/:alias', [['DELETE'], 'query'], deleteAlias),
  route('/metrics', [['GET'], 'query'], metrics, (text, reply) => {
    reply.type('text/plain; version=0.0.4; charset=utf-8');
    return text;
  }),
  route('/v1/config', [['GET'], 'query'], describeConfig),
  route('/v1/system/info', [['GET'], 'query'], systemInfo),
  route('/v1/endpoints', NO_BODY, listEndpoints),
  route('/openapi.json', [['GET'], 'query'], describeApi),
];
