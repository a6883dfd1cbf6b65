import { SUBSCRIBER_KINDS } from '@shoal/bus';
import { EVENT_KINDS } from '@shoal/core';
import { z } from 'zod';
import { allWebhooks, findWebhook, type Webhook } from '../../automation/rules.js';
import { showSecret, withoutPassword } from '../../automation/secrets.js';
import { EVERY_COLLECTION, adminOn, anyUser, demand } from '../access-rules.js';
import { requiredText } from '../fields.js';
import { defineOperation } from '../operation.js';
import { EMPTY } from '../parse-input.js';
import { checkRoomFor, eventNames, newSubscriberId, optionalCollection, optionalText } from './shared-fields.js';

const EVENTS = EVENT_KINDS.map((kind) => `doc.${kind}`);

export interface WebhookReply {
  id: string;
  url: string;
  events: string[];
  collection?: string;
  secret?: string;
  createdAt: number;
}

function showWebhook({ id, url, wants, collection, secret, createdAt }: Webhook): WebhookReply {
  const events = wants.map((kind) => `doc.${kind}`);
  return { id, url: withoutPassword(url), events, collection, secret: showSecret(secret), createdAt };
}

export const registerWebhook = defineOperation({
  summary: 'Has a URL called whenever a document is added, updated or deleted.',
  access: adminOn('collection'),
  input: z.object({
    url: requiredText('urlBytes'),
    events: eventNames(EVENTS).refine(({ length }) => length > 0, EMPTY),
    collection: optionalCollection,
    secret: optionalText('keyBytes'),
  }),
  missing: (names) => `missing ${names}`,
  async run({ cluster: { catalog }, outbound }, { url, events, collection, secret }, call) {
    // Its deliveries hold whole documents.
    demand(call.caller, 'read', collection ?? EVERY_COLLECTION);
    outbound.check(url);
    const id = newSubscriberId('wh', call, [url, events, collection, secret]);
    await checkRoomFor(catalog, id);
    const wants = events.map((event) => EVENT_KINDS[EVENTS.indexOf(event)]);
    const made: Webhook = { id, url, wants, collection, secret, createdAt: Math.floor(Date.now() / 1000) };
    return showWebhook(
      (await catalog.changeSetting<Webhook>(SUBSCRIBER_KINDS.webhook, id, (known) => known ?? made)) ?? made,
    );
  },
});

export const listWebhooks = defineOperation({
  summary: 'Lists the webhooks.',
  access: anyUser('reads'),
  input: z.object({}),
  async run({ cluster: { catalog } }, _input, { caller }) {
    await catalog.sync();
    const own = allWebhooks(catalog).filter(({ collection }) => caller.may('admin', collection ?? EVERY_COLLECTION));
    return own.map(showWebhook);
  },
});

export const deleteWebhook = defineOperation({
  summary: 'Deletes a webhook, with the deliveries that it is still owed.',
  access: anyUser('changes'),
  input: z.object({ id: requiredText('collectionNameBytes') }),
  missing: () => 'missing id',
  async run({ cluster: { catalog } }, { id }, { caller }) {
    await catalog.sync();
    const webhook = findWebhook(catalog, id);
    if (webhook) demand(caller, 'admin', webhook.collection ?? EVERY_COLLECTION);
    await catalog.changeSetting(SUBSCRIBER_KINDS.webhook, id, () => undefined);
    return { status: 'deleted', id };
  },
});
