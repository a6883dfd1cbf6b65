import { importWiki } from '../../operations/wiki/import-wiki.js';
import { cancelJob, getJob, listJobs } from '../../operations/jobs/jobs.js';
import { route, type Route } from '../route.js';

export const DUMP_ROUTES: Route[] = [
  route('/v1/import-wiki', [['POST'], 'upload'], importWiki),
  route('/v1/jobs', [['GET'], 'query'], listJobs),
  route('/v1/jobs/:id', [['GET'], 'query'], getJob),
  route('/v1/jobs/:id', [['DELETE'], 'query'], cancelJob),
  route('/v1/jobs/:id/cancel', [['POST'], 'query'], cancelJob),
];
