import { Readable } from 'node:stream';
import { aggregate, listMetaKeys } from '../../operations/collections/aggregate.js';
import { listCollectionConfigs } from '../../operations/collections/configs.js';
import { exportDocuments } from '../../operations/collections/export.js';
import { JSON_BODY, NO_BODY, route, type Route } from '../route.js';

export const WHOLE_COLLECTION_ROUTES: Route[] = [
  route('/v1/aggregate', [['POST'], 'json'], aggregate),
  route('/v1/meta-keys', [['GET'], 'query'], listMetaKeys),
  route('/v1/collection-configs', NO_BODY, listCollectionConfigs),
  // A failure part way closes the connection without the last chunk, which HTTP clients report.
  route('/v1/export', JSON_BODY, exportDocuments, ({ mediaType, bytes }, reply) => {
    reply.type(mediaType);
    return Readable.from(bytes, { objectMode: false });
  }),
];
