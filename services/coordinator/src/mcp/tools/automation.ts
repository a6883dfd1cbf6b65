import { LOG_STATUSES } from '../../automation/delivery-log.js';
import { RULE_TYPES, SEARCH_TYPES } from '../../automation/rules.js';
import * as rules from '../../operations/automation/rules.js';
import { deleteWebhook, listWebhooks, registerWebhook } from '../../operations/automation/webhooks.js';
import { knownFields } from '../../operations/parse-input.js';
import { common, flag, listOf, number, oneOf, text } from '../arguments.js';
import { tool, type Tool } from './tool.js';

const ID = common('id');

const CHANGEABLE = {
  enabled: flag(),
  url: text('Of a webhook: the URL to call.'),
  collection: text('Of a trigger: the collection to watch.'),
  query: text('Of a trigger: what a document must match.'),
  threshold: number('Of a trigger: the lowest score that matches, from 0 to 100.'),
  schedule: text('Of a cron: five or six fields, such as 0 9 * * *.'),
};

export const AUTOMATION_TOOLS: Tool[] = [
  tool('register_webhook', registerWebhook, {
    required: { url: text('The URL to call.'), events: listOf(oneOf(['doc.added', 'doc.updated', 'doc.deleted'])) },
    optional: { collection: text('The default is every collection.') },
    outward: true,
  }),
  tool('list_webhooks', listWebhooks, { output: (webhooks) => ({ webhooks }) }),
  tool('delete_webhook', deleteWebhook, { required: ID, effect: 'destroys' }),

  tool('list_automation', rules.listRules, { optional: { type: oneOf(RULE_TYPES) } }),
  tool('create_automation', rules.createRule, {
    advice: 'A webhook is a URL, a trigger calls one when a written document matches, and a cron acts on a schedule.',
    required: { type: oneOf(RULE_TYPES), name: text() },
    optional: {
      ...CHANGEABLE,
      enabled: flag('The default is true.'),
      method: text('Of a webhook: the HTTP method.'),
      searchType: oneOf(SEARCH_TYPES),
      events: listOf(oneOf(['insert', 'update', 'delete']), 'Of a trigger.'),
      webhookId: text('Of a trigger or a cron: the webhook rule to call.'),
      triggerId: text('Of a cron: the trigger whose search it runs.'),
    },
    input: (fields) => ({ ...fields, enabled: fields.enabled ?? true }),
    outward: true,
  }),
  tool('get_automation', rules.getRule, { required: ID }),
  tool('update_automation', rules.updateRule, {
    advice: 'Fields that are left out stay as they are.',
    required: ID,
    optional: { name: text(), ...CHANGEABLE },
    async input(fields, { context, call }) {
      const old = await rules.getRule.perform(context, { id: fields.id }, call);
      return { ...old, ...knownFields(rules.updateRule.input, fields) };
    },
    outward: true,
  }),
  tool('delete_automation', rules.deleteRule, { required: ID, effect: 'destroys' }),
  tool('test_automation', rules.testRule, { required: ID }),
  tool('get_automation_logs', rules.listRuleLogs, {
    optional: { ...common('limit', 'cursor'), rule_id: text(), status: oneOf(LOG_STATUSES) },
  }),
];
