import { backup, restore } from '../../operations/backups.js';
import { describeCluster, drainWorker } from '../../operations/cluster.js';
import { health, stats } from '../../operations/status.js';
import { verify } from '../../operations/verify.js';
import { JSON_BODY, NO_BODY, route, type Route } from '../route.js';

/** The routes that run a cluster. */
export const CLUSTER_ROUTES: Route[] = [
  route('/v1/cluster', NO_BODY, describeCluster),
  route('/v1/cluster/drain', [['POST'], 'json'], drainWorker),
  route('/v1/cluster/verify', [['POST'], 'json'], verify),
  route('/v1/backup', [['GET', 'POST'], 'query'], backup),
  route('/v1/restore', JSON_BODY, restore),
  route('/v1/stats', NO_BODY, stats),
  ...['/health', '/v1/health'].map((path) =>
    route(path, NO_BODY, health, (output, reply) => {
      reply.code(output.status === 'healthy' ? 200 : 503);
      return output;
    }),
  ),
];
