import { localId, publicId, type QueuedEvent } from '@shoal/core';
import { showDocument } from '../operations/replies.js';
import { deliveryId, type Delivery } from './delivery.js';
import type { Match } from './rule-search.js';
import type { Rule } from './rules.js';
import { sentimentOf } from './sentiment.js';

/** It names no shard, so it stays through a split or a restore. */
function idOf(subscriber: string, collection: string, { serial, time, document }: QueuedEvent): string {
  return deliveryId(subscriber, collection, localId(document.key, document.lang), serial, time);
}

function shown(collection: string, { kind, document }: QueuedEvent): object | undefined {
  return kind === 'deleted' ? undefined : showDocument(collection, document);
}

export function webhookDelivery(webhook: string, collection: string, event: QueuedEvent): Delivery {
  const { key, lang } = event.document;
  const timestamp = Math.floor(event.time / 1000);
  return {
    id: idOf(webhook, collection, event),
    payload: { event: `doc.${event.kind}`, collection, key, lang, timestamp, document: shown(collection, event) },
  };
}

/** The score with which an event passes a trigger's conditions, or undefined when it does not. */
export function scoreOf(
  trigger: Rule,
  collection: string,
  { document }: QueuedEvent,
  matches: Match[],
): number | undefined {
  const { query, sentimentEnabled, sentimentMin = -1, sentimentMax = 1, conditionLogic } = trigger;
  const id = publicId(collection, document.key, document.lang);
  const match = matches.find(({ docId }) => docId === id);
  const verdicts: boolean[] = query ? [match !== undefined] : [];
  if (sentimentEnabled) {
    const sentiment = sentimentOf(document.content);
    verdicts.push(sentiment >= sentimentMin && sentiment <= sentimentMax);
  }
  const passes = conditionLogic === 'or' && verdicts.length > 0 ? verdicts.includes(true) : !verdicts.includes(false);
  return passes ? (match?.score ?? 0) : undefined;
}

export function triggerDelivery(trigger: Rule, collection: string, event: QueuedEvent, score: number): Delivery {
  const { id, name } = trigger;
  const { key, lang, meta, content, addedAt, updatedAt } = event.document;
  const sentimentScore = trigger.sentimentEnabled ? sentimentOf(content) : undefined;
  const values = Object.entries({
    collection,
    'trigger.id': id,
    'trigger.name': name,
    score: score.toFixed(4),
    sentiment: (sentimentScore ?? 0).toFixed(4),
    'doc.id': publicId(collection, key, lang),
    'doc.key': key,
    'doc.lang': lang,
    'doc.addedAt': String(addedAt),
    'doc.updatedAt': String(updatedAt),
  });
  return {
    id: idOf(id, collection, event),
    payload: {
      event: 'trigger.matched',
      trigger: { id, name },
      collection,
      key,
      lang,
      document: shown(collection, event),
      score,
      sentimentScore,
      timestamp: Math.floor(event.time / 1000),
    },
    headers: { 'x-mddb-trigger-id': id },
    values: new Map([...values, ...meta.map(([field, [first = '']]) => [`doc.meta.${field}`, first] as const)]),
  };
}
