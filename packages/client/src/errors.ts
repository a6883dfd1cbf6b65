const CODES = {
  400: 'invalid',
  401: 'unauthenticated',
  403: 'forbidden',
  404: 'notFound',
  405: 'methodNotAllowed',
  409: 'conflict',
  410: 'gone',
  413: 'tooLarge',
  429: 'tooManyRequests',
  500: 'internal',
  502: 'unavailable',
  503: 'unavailable',
  504: 'unavailable',
  507: 'diskFull',
} as const;

/** The last three are failures without an answer of Shoal's: no connection or a broken one, too slow, another server. */
export type ErrorCode = (typeof CODES)[keyof typeof CODES] | 'unreachable' | 'timeout' | 'unexpected';

interface Details {
  status?: number;
  text?: string;
  requestId?: string;
  retryAfterMs?: number;
  cause?: unknown;
}

export class ShoalClientError extends Error {
  override readonly name: string = 'ShoalClientError';
  readonly code: ErrorCode;
  /** Undefined when no reply came. */
  readonly status: number | undefined;
  /** The reply's body, unchanged. */
  readonly text: string | undefined;
  /** Finds the request in the server's logs. */
  readonly requestId: string | undefined;
  readonly retryAfterMs: number | undefined;

  constructor(code: ErrorCode, message: string, { status, text, requestId, retryAfterMs, cause }: Details = {}) {
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    this.status = status;
    this.text = text;
    this.requestId = requestId;
    this.retryAfterMs = retryAfterMs;
  }
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export function notShoal(origin: string, details: Details): ShoalClientError {
  return new ShoalClientError('unexpected', `${origin} answered ${details.status}, and not as Shoal does`, details);
}

/** The error in a reply. A proxy before the coordinator words its own 413, 429 and 5xx. */
export function refusalOf(origin: string, details: Details & { status: number; text: string }): ShoalClientError {
  const { status, text } = details;
  const code = (CODES as Partial<Record<number, ErrorCode>>)[status];
  const { error } = Object(parseJson(text)) as { error?: unknown };
  if (typeof error === 'string') return new ShoalClientError(code ?? 'unexpected', error, details);
  return code === 'unavailable' || code === 'tooManyRequests' || code === 'tooLarge'
    ? new ShoalClientError(code, `${origin} answered ${status}`, details)
    : notShoal(origin, details);
}
