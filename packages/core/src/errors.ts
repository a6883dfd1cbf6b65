/** Every kind of failure that a caller can see, with its HTTP status. docs/api.md is tested against this table. */
export const ERROR_STATUS = {
  /** The request is malformed, or asks for something that does not exist. */
  invalid: 400,
  /** The call has no credentials, or none that are valid. */
  unauthenticated: 401,
  /** The caller lacks the right, or the server is in read mode. */
  forbidden: 403,
  notFound: 404,
  methodNotAllowed: 405,
  /** The name is taken, or the document is not at the version that the write names. */
  conflict: 409,
  /** A cursor is older than the history that is kept. */
  gone: 410,
  /** The request or its reply is past a limit. */
  tooLarge: 413,
  /** The caller is past its rate of requests, or of logins. */
  tooManyRequests: 429,
  /** A bug or a failing disk. */
  internal: 500,
  /** Stored bytes do not match their checksum. */
  damaged: 500,
  /** Stored or received data has a format newer than this release reads. */
  newerFormat: 500,
  /** A shard, NATS or the embedding model does not answer. Worth retrying. */
  unavailable: 503,
  /** A copy of a shard is catching up, and may not answer yet. Coordinators try another, or wait. */
  behind: 503,
  /** A bounded queue is full. Worth retrying. */
  overloaded: 503,
  /** The sender's catalog, or the snapshot that it named, is out of date. Coordinators retry these themselves. */
  stale: 503,
  /** A disk has no room for the write, and nothing of it was stored. */
  diskFull: 507,
} as const;

export type ErrorCode = keyof typeof ERROR_STATUS;

/** An error as it crosses a thread or the bus. */
export interface Failure {
  code: ErrorCode;
  message: string;
  /** The shard that it concerns, when a request was for several: its folder inside a worker, and its id outside. */
  where?: string;
}

/** A failure whose message is written for the user: it names the cause, and the way out when there is one. */
export class ShoalError extends Error {
  override readonly name: string = 'ShoalError';
  readonly code: ErrorCode;
  readonly where: string | undefined;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions & { where?: string }) {
    super(message, options);
    this.code = code;
    this.where = options?.where;
  }

  static from({ code, message, where }: Failure): ShoalError {
    return new ShoalError(code in ERROR_STATUS ? code : 'internal', message, { where });
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function hasCode(error: unknown, code: ErrorCode): error is ShoalError {
  return error instanceof ShoalError && error.code === code;
}

export function toFailure(error: unknown): Failure {
  if (error instanceof ShoalError) return { code: error.code, message: error.message, where: error.where };
  return { code: 'internal', message: messageOf(error) };
}

/** A result or a failure as plain data. Structured cloning and msgpack both drop an error's class and code. */
export type Settled<T> = { value: T } | { failure: Failure };

export async function settle<T>(work: () => T | Promise<T>): Promise<Settled<T>> {
  try {
    return { value: await work() };
  } catch (error) {
    return { failure: toFailure(error) };
  }
}

export function unwrap<T>(settled: Settled<T>): T {
  if ('failure' in settled) throw ShoalError.from(settled.failure);
  return settled.value;
}
