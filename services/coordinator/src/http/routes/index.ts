import type { Settings } from '@shoal/core';
import type { Listener } from '../../operations/system.js';
import type { Route } from '../route.js';
import { AUTH_ROUTES } from './auth.js';
import { AUTOMATION_ROUTES } from './automation.js';
import { CLUSTER_ROUTES } from './cluster.js';
import { COLLECTION_ROUTES } from './collections.js';
import { DOCUMENT_ROUTES } from './documents.js';
import { DUMP_ROUTES } from './dumps.js';
import { FILE_ROUTES } from './files.js';
import { KEYWORD_ROUTES } from './keywords.js';
import { MEMORY_ROUTES } from './memory.js';
import { ROUTING_ROUTES } from './routing.js';
import { SYSTEM_ROUTES } from './system.js';
import { VECTOR_ROUTES } from './vectors.js';
import { WHOLE_COLLECTION_ROUTES } from './whole-collections.js';

export const ROUTES: Route[] = [
  ...DOCUMENT_ROUTES,
  ...COLLECTION_ROUTES,
  ...WHOLE_COLLECTION_ROUTES,
  ...KEYWORD_ROUTES,
  ...VECTOR_ROUTES,
  ...ROUTING_ROUTES,
  ...DUMP_ROUTES,
  ...FILE_ROUTES,
  ...AUTH_ROUTES,
  ...AUTOMATION_ROUTES,
  ...MEMORY_ROUTES,
  ...SYSTEM_ROUTES,
  ...CLUSTER_ROUTES,
];

export function routesFor({ authEnabled }: Settings): Route[] {
  return authEnabled === 'on' ? ROUTES : ROUTES.filter((route) => !AUTH_ROUTES.includes(route));
}

export function httpEndpoints(settings: Settings): Listener['endpoints'] {
  return routesFor(settings).map(({ path, methods: [method], operation }) => ({ names: { method, path }, operation }));
}
