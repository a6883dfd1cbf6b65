import { calibrate } from '../../operations/routing/calibrate.js';
import { routeTexts } from '../../operations/routing/route-texts.js';
import { deleteRouter, getRouter, listRouters, putRouter } from '../../operations/routing/routers.js';
import { trainRouter } from '../../operations/routing/train-router.js';
import { route, type Route } from '../route.js';

export const ROUTING_ROUTES: Route[] = [
  route('/v1/routers', [['GET'], 'query'], listRouters),
  route('/v1/routers/:name', [['PUT'], 'json'], putRouter),
  route('/v1/routers/:name', [['GET'], 'query'], getRouter),
  route('/v1/routers/:name', [['DELETE'], 'query'], deleteRouter),
  route('/v1/routers/:name/train', [['POST'], 'json'], trainRouter),
  route('/v1/route', [['POST'], 'json'], routeTexts),
  route('/v1/calibrate', [['POST'], 'json'], calibrate),
];
