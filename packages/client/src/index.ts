// Everything here is public as `shoal/client`. node/index.ts gives the same names.
export type { BulkOptions, BulkTotals, BulkWriter } from './bulk-writer.js';
export { ShoalClient } from './client.js';
export { ShoalClientError } from './errors.js';
export type { CallOptions, ClientOptions } from './options.js';
export type { OperationName, Replies, Requests } from './operations.js';
