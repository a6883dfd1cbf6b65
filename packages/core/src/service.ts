import type { Logger } from './logger.js';
import type { NativeParts } from './native-parts.js';
import type { Settings } from './settings.js';

export interface NatsAddress {
  /** `host:port` of each server. */
  servers: string[];
  user?: string;
  password?: string;
}

/** What both services are started with. */
export interface ServiceOptions {
  nats: NatsAddress;
  native: NativeParts;
  embeddingProvider: Settings['embeddingProvider'];
  logger: Logger;
}

export interface Service {
  /** Takes no new work, finishes what it has, and closes its files, threads and sockets. */
  stop(): Promise<void>;
}
