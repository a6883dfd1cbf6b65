import type { Replies } from '@shoal/client';
import { useLoad } from '../parts/requests.js';
import { shoal } from '../shell/session.js';

/** How far a collection is embedded. It is an aside, so a failure leaves it unknown. */
export function useEmbedding(collection: string): Replies['vectorStats']['collections'][string] | undefined {
  const { value } = useLoad((signal) => shoal.vectorStats({}, { signal }), [], 4000);
  return new Map(Object.entries(value?.collections ?? {})).get(collection);
}
