import { AUTOMATION_SETTINGS } from './automation.js';
import { DOCUMENT_SETTINGS } from './documents.js';
import { ACCESS_SETTINGS } from './access.js';
import { EMBEDDING_SETTINGS } from './embedding.js';
import { LIMIT_SETTINGS } from './limits.js';
import { LISTENER_SETTINGS } from './listeners.js';
import { FILE_SETTINGS } from './files.js';
import { OUTBOUND_SETTINGS } from './outbound.js';
import { SEARCH_SETTINGS } from './search.js';
import { SERVER_SETTINGS } from './server.js';
import type { Setting } from './setting.js';
import { STANDALONE_SETTINGS } from './standalone.js';
import { STORAGE_SETTINGS } from './storage.js';
import { VECTOR_INDEX_SETTINGS } from './vector-indexes.js';
import { TELEMETRY_SETTINGS } from './telemetry.js';

/** Every setting of the server. docs/configuration.md is tested against this table. */
export const SETTINGS = {
  ...SERVER_SETTINGS,
  ...LISTENER_SETTINGS,
  ...STANDALONE_SETTINGS,
  ...TELEMETRY_SETTINGS,
  ...DOCUMENT_SETTINGS,
  ...STORAGE_SETTINGS,
  ...SEARCH_SETTINGS,
  ...VECTOR_INDEX_SETTINGS,
  ...EMBEDDING_SETTINGS,
  ...FILE_SETTINGS,
  ...OUTBOUND_SETTINGS,
  ...ACCESS_SETTINGS,
  ...AUTOMATION_SETTINGS,
  ...LIMIT_SETTINGS,
};

/** Plain data, which survives JSON on its way to another process. */
export type Settings = {
  [Name in keyof typeof SETTINGS]: (typeof SETTINGS)[Name] extends Setting<infer Value> ? Value : never;
};
