export interface ClientOptions {
  /** A coordinator, or several to fail over among. The default is http://localhost:11023. */
  url?: string | readonly string[];
  apiKey?: string;
  /** From `login`. A function is asked before each request, so that a token can be renewed. */
  token?: string | (() => string | undefined | Promise<string | undefined>);
  /** Sent with every request. */
  headers?: Record<string, string>;
  /** For each attempt, with 0 for none. The default is a minute. Imports, backups and other long work ignore it. */
  timeoutMs?: number;
  /** Attempts after the first, not counting the first try of each other coordinator. The default is 6. */
  retries?: number;
  /** In PEM. Only under Node, and not with `fetch`. */
  tls?: { ca?: string | Uint8Array; cert?: string | Uint8Array; key?: string | Uint8Array };
  /** Sends the requests in place of the platform's own means. */
  fetch?: typeof fetch;
}

export interface CallOptions {
  /** The call then rejects with the signal's reason. A write may have been applied all the same. */
  signal?: AbortSignal;
  /** For each attempt, with 0 for none. For a streamed reply it ends when the stream begins. */
  timeoutMs?: number;
  retries?: number;
  /** Each call of a write gets a key of its own. Give one to make a repeat safe across calls, or across restarts. */
  idempotencyKey?: string;
  /** Told how many bytes of an upload have been sent. It starts again with a retry. */
  onProgress?: (sentBytes: number) => void;
}
