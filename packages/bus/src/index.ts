export type { Accounts, AllAccounts, ApiKey, Grant, Group, User } from './catalog/accounts.js';
export {
  Catalog,
  allShardsOf,
  isOpenTo,
  newId,
  type CollectionEntry,
  type Restore,
  type WorkerEntry,
} from './catalog/catalog.js';
export { Decisions } from './catalog/decisions.js';
export { Connection, MESSAGE_BYTES } from './connection.js';
export * from './jobs/job-store.js';
export { LeaseRevoker } from './leases/lease-revoker.js';
export { WorkerLease } from './leases/worker-lease.js';
export { LogAppender, type Operation } from './log/log-appender.js';
export { LogFollower } from './log/log-follower.js';
export { ShardLog } from './log/shard-log.js';
export { ContentBucket } from './objects/content-bucket.js';
export { areObjectsHeld, holdingObjects, isHold } from './objects/object-holds.js';
export type { Method, ReplyOf, RequestOf } from './requests/protocol.js';
export { WorkerClient, WorkerSilent } from './requests/worker-client.js';
export { WorkerServer } from './requests/worker-server.js';
export { warnUnlessSynced } from './sync-probe.js';
export { SUBSCRIBER_KINDS, audienceOf, type Subscription } from './automation/subscribers.js';
export { Duty } from './leases/duty.js';
