import { SlowLog, type Facts, type Logger, type QueryApi } from '@shoal/core';

/** Logs the steps of a read that take long here, under the request's id, which tells a slow worker from a slow path. */
export function withSlowLog(api: QueryApi, slowMs: number, logger: Logger): QueryApi {
  const log = new SlowLog(logger, slowMs);
  function timed<Request extends { collection: string }, Reply>(
    step: string,
    answer: (request: Request) => Promise<Reply>,
  ): (request: Request, requestId?: string) => Promise<Reply> {
    return (request, requestId) => {
      const startedAt = performance.now();
      const facts = (): Facts => ({ requestId, step, collection: request.collection });
      return answer(request).finally(() => log.note(performance.now() - startedAt, facts));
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
