import {
  createRule,
  deleteRule,
  getRule,
  listRuleLogs,
  listRules,
  testRule,
  updateRule,
} from '../../operations/automation/rules.js';
import { deleteWebhook, listWebhooks, registerWebhook } from '../../operations/automation/webhooks.js';
import { route, type Route } from '../route.js';

export const AUTOMATION_ROUTES: Route[] = [
  route('/v1/webhooks', [['GET'], 'query'], listWebhooks),
  route('/v1/webhooks', [['POST'], 'json'], registerWebhook),
  route('/v1/webhooks/delete', [['POST', 'DELETE'], 'json'], deleteWebhook),
  route('/v1/automation', [['GET'], 'query'], listRules),
  route('/v1/automation', [['POST'], 'json'], createRule, (rule, reply) => {
    reply.code(201);
    return rule;
  }),
  route('/v1/automation/:id', [['GET'], 'query'], getRule),
  route('/v1/automation/:id', [['PUT'], 'json'], updateRule),
  route('/v1/automation/:id', [['DELETE'], 'query'], deleteRule),
  route('/v1/automation/:id/test', [['POST'], 'query'], testRule),
  route('/v1/automation-logs', [['GET'], 'query'], listRuleLogs),
];
