export const KINDS = ['keyword', 'vector', 'hybrid', 'get', 'write'] as const;
export type Kind = (typeof KINDS)[number];

export interface LoadRequest {
  kind: Kind;
  /** Its place in the list of coordinators. */
  coordinator: number;
}

export interface Workload {
  nextRequest: () => LoadRequest;
  /** JSON. Apart from the draw, since it can be costly, and a request that is given up unsent needs none. */
  bodyOf: (kind: Kind) => string;
}

export interface Failure {
  /** One of a small set: `HTTP 503`, `timeout`, `ECONNRESET`. */
  cause: string;
  message: string;
}

export interface Outcome {
  failure?: Failure;
  /** A search that succeeded, and had no hit. */
  foundNothing?: boolean;
}

/**
 * Sends a request, never more than once. It calls `done` once, and not from within this call. It returns what abandons
 * the request, after which `done` is not called.
 */
export type Send = (request: LoadRequest, body: string, done: (outcome: Outcome) => void) => () => void;
