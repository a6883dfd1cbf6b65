import type { Logger } from './logger.js';
import type { NativeParts } from './native-parts.js';
import type { Settings } from './settings/table.js';

export interface NatsAddress {
  /** `host:port` of each server. */
  servers: string[];
  user?: string;
  password?: string;
  token?: string;
  /** The text of a `.creds` file: a user's JWT and seed. */
  credentials?: string;
  /** Files in PEM. With this set, a server that offers no TLS is refused. */
  tls?: { caFile?: string; certFile?: string; keyFile?: string };
}

/** What both services are started with. */
export interface ServiceOptions {
  nats: NatsAddress;
  /** Whether to warn at start if NATS acknowledges before it syncs. A private server is known not to. */
  checkSync?: boolean;
  native: NativeParts;
  settings: Settings;
  logger: Logger;
}

export interface Service {
  /** Takes no new work, finishes what it has, and closes its files, threads and sockets. */
  stop(): Promise<void>;
}
