import { importUrl } from '../../operations/files/import-url.js';
import { ingest } from '../../operations/files/ingest.js';
import { uploadFiles } from '../../operations/files/upload.js';
import { JSON_BODY, route, type Route } from '../route.js';

export const FILE_ROUTES: Route[] = [
  route('/v1/upload', [['POST'], 'files'], uploadFiles),
  route('/v1/ingest', [['POST'], 'json'], ingest),
  route('/v1/import-url', JSON_BODY, importUrl),
];
