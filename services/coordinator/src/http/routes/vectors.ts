import { hybridSearch } from '../../operations/hybrid-search.js';
import { vectorStats } from '../../operations/embedding/stats.js';
import { vectorSearch } from '../../operations/vector-search.js';
import { JSON_BODY, NO_BODY, route, type Route } from '../route.js';

export const VECTOR_ROUTES: Route[] = [
  route('/v1/vector-search', JSON_BODY, vectorSearch),
  route('/v1/hybrid-search', JSON_BODY, hybridSearch),
  route('/v1/vector-stats', NO_BODY, vectorStats),
];
