import { Readable } from 'node:stream';
import { aggregate, listMetaKeys } from '../../operations/collections/aggregate.js';
import { deleteCollectionConfig, listCollectionConfigs } from '../../operations/collections/configs.js';
import { exportDocuments } from '../../operations/collections/export.js';
import { importDocuments } from '../../operations/collections/import.js';
import { JSON_BODY, NO_BODY, route, type Route } from '../route.js';

export const WHOLE_COLLECTION_ROUTES: Route[] = [
  route('/v1/aggregate', [['POST'], 'json'], aggregate),
  route('/v1/meta-keys', [['GET'], 'query'], listMetaKeys),
  route('/v1/collection-configs', NO_BODY, listCollectionConfigs),
  route('/v1/collection-config', [['DELETE'], 'queryOrJson'], deleteCollectionConfig),
  route('/v1/import', [['POST'], 'upload'], importDocuments),
  // A failure part way closes the connection without the last chunk, which HTTP clients report.
  route('/v1/export', JSON_BODY, exportDocuments, ({ mediaType, bytes, stopped }, reply) => {
    stopped.addEventListener('abort', () => reply.raw.destroy());
    reply.type(mediaType);
    return Readable.from(bytes, { objectMode: false });
  }),
];
