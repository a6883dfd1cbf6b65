import { status } from '@grpc/grpc-js';
import { toFailure, type ErrorCode } from '@shoal/core';

const BY_CODE: Record<ErrorCode, status> = {
  invalid: status.INVALID_ARGUMENT,
  unauthenticated: status.UNAUTHENTICATED,
  forbidden: status.PERMISSION_DENIED,
  notFound: status.NOT_FOUND,
  methodNotAllowed: status.UNIMPLEMENTED,
  conflict: status.ABORTED,
  gone: status.OUT_OF_RANGE,
  tooLarge: status.RESOURCE_EXHAUSTED,
  tooManyRequests: status.RESOURCE_EXHAUSTED,
  diskFull: status.RESOURCE_EXHAUSTED,
  internal: status.INTERNAL,
  damaged: status.INTERNAL,
  newerFormat: status.INTERNAL,
  unavailable: status.UNAVAILABLE,
  behind: status.UNAVAILABLE,
  overloaded: status.UNAVAILABLE,
  stale: status.UNAVAILABLE,
};

/** Where MDDB's gRPC tells apart what its HTTP, and so the table of errors, does not. */
const BY_MESSAGE: [RegExp, status][] = [
  [/^no embedding provider configured/, status.FAILED_PRECONDITION],
  [/^automation (is|logs are) turned off/, status.FAILED_PRECONDITION],
  [/^revision not found/, status.NOT_FOUND],
];

/** A status travels percent-encoded in a header, and clients drop a call whose headers pass 8 KB. */
const MOST_ENCODED = 3000;

export function shortened(text: string): string {
  const whole = text.toWellFormed();
  let kept = whole.slice(0, MOST_ENCODED).toWellFormed();
  while (encodeURIComponent(kept).length > MOST_ENCODED) kept = kept.slice(0, 0.75 * kept.length).toWellFormed();
  return kept === whole ? whole : `${kept}...`;
}

export function statusOf(error: unknown): { code: status; details: string } {
  const { code, message } = toFailure(error);
  return {
    code: BY_MESSAGE.find(([pattern]) => pattern.test(message))?.[1] ?? BY_CODE[code],
    details: shortened(message),
  };
}
