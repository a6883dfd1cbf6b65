import { EVENT_KINDS, isHiddenCollection, type Audience, type EventKind } from '@shoal/core';
import type { Catalog } from '../catalog/catalog.js';

/** The kinds of catalog setting that hold webhooks and automation rules, each under its id. */
export const SUBSCRIBER_KINDS = { webhook: 'webhook', rule: 'automation' } as const;

/** What a writer needs to know of a webhook or a rule. */
export interface Subscription {
  id: string;
  /** Absent for all of them. */
  collection?: string;
  /** Empty for a rule that is not enabled, or is no trigger. */
  wants: EventKind[];
}

/** Who is to hear of writes to a collection. Undefined when nobody is. */
export function audienceOf(catalog: Catalog, collection: string, withTriggers: boolean): Audience | undefined {
  if (isHiddenCollection(collection)) return undefined;
  const { webhook, rule } = SUBSCRIBER_KINDS;
  const subscriptions = (withTriggers ? [webhook, rule] : [webhook])
    .flatMap((kind) => catalog.settingsOf<Subscription>(kind))
    .flatMap(([, each]) => (each.wants.length > 0 && (each.collection ?? collection) === collection ? each : []));
  if (subscriptions.length === 0) return undefined;
  const [added, updated, deleted] = EVENT_KINDS.map((kind) =>
    subscriptions.flatMap(({ id, wants }) => (wants.includes(kind) ? id : [])),
  );
  return { added, updated, deleted };
}
