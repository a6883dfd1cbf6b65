export { Catalog, isOpenTo, newId, type CollectionEntry, type WorkerEntry } from './catalog/catalog.js';
export { Decisions } from './catalog/decisions.js';
export { Connection, MESSAGE_BYTES } from './connection.js';
export { LogAppender, type Operation } from './log/log-appender.js';
export { LogFollower } from './log/log-follower.js';
export { ShardLog } from './log/shard-log.js';
export { WorkerClient, WorkerSilent } from './requests/worker-client.js';
export { WorkerServer } from './requests/worker-server.js';
