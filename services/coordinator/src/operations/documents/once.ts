import { keyedRequestId } from '../../cluster/write-path.js';
import type { Call, Context } from '../operation.js';

/**
 * For work that finds its own targets, which the shards' memory of writes cannot tell from new work. A retry under the
 * same key repeats the result of an attempt that ended, and finishes one that did not.
 */
export function once<Result>(
  { cluster }: Context,
  { idempotencyKey }: Call,
  request: unknown[],
  work: () => Promise<Result>,
): Promise<Result> {
  return idempotencyKey === undefined ? work() : cluster.decisions.once(keyedRequestId(idempotencyKey, request), work);
}
