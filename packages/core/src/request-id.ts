import { AsyncLocalStorage } from 'node:async_hooks';
import { randomBytes } from 'node:crypto';

const PREFIX = randomBytes(5).toString('hex');
let last = 0;

/** The caller's own id, if it is safe in a header and a log, or else a new one. */
export function requestIdFrom(offered: unknown): string {
  return typeof offered === 'string' && /^[\w.-]{1,64}$/.test(offered) ? offered : `${PREFIX}-${(++last).toString(36)}`;
}

const scope = new AsyncLocalStorage<{ id: string | undefined }>();

/** The request that the running code works for. Logs and messages to workers carry it. */
export function currentRequestId(): string | undefined {
  return scope.getStore()?.id;
}

/** A timer or a loop that `work` happens to start outlives it, and so loses the id when `work` settles. */
export function forRequest<T>(id: string | undefined, work: () => Promise<T>): Promise<T> {
  if (id === undefined) return work();
  const request: { id: string | undefined } = { id };
  return scope.run(request, work).finally(() => (request.id = undefined));
}
