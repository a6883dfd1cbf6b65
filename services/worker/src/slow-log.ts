import type { Logger, QueryApi } from '@shoal/core';

/** Logs the steps of a read that take long here, under the request's id, which tells a slow worker from a slow path. */
export function withSlowLog(api: QueryApi, slowMs: number, logger: Logger): QueryApi {
  function timed<Request extends { collection: string }, Reply>(
    step: string,
    answer: (request: Request) => Promise<Reply>,
  ): (request: Request, requestId?: string) => Promise<Reply> {
    return (request, requestId) => {
      const startedAt = performance.now();
      return answer(request).finally(() => {
        const ms = performance.now() - startedAt;
        if (ms < slowMs) return;
        logger.warn('slow query', { requestId, step, collection: request.collection, ms: Math.round(ms) });
      });
    };
  }
  return {
    ...api,
    query: timed('query', (request) => api.query(request)),
    fetch: timed('fetch', (request) => api.fetch(request)),
    read: timed('read', (request) => api.read(request)),
    get: timed('get', (request) => api.get(request)),
  };
}
