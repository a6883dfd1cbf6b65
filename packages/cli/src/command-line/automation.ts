import type { Replies } from '@shoal/client';
import type { Command } from 'commander';
import { counted, note, oneLine, print, printFields, printTable, showTime } from '../terminal.js';
import { list, wholeNumber } from './flag-values.js';
import { AS_JSON, argument, flag, jsonObject, requiredFlag } from './inputs.js';
import { addOperation, describedCommand } from './operation-command.js';

export function addWebhookCommands(program: Command): void {
  const group = describedCommand(program, {
    name: 'webhook',
    summary: 'have a URL told of changes to documents',
    examples: ['register --url https://example.com/hook --events doc.added', 'list'],
  });
  addOperation(group, {
    name: 'register',
    summary: 'add a webhook',
    examples: ['--url https://example.com/hook --events doc.added,doc.deleted --collection blog'],
    operation: 'registerWebhook',
    fields: {
      url: requiredFlag('-u, --url <url>', 'where to post'),
      events: requiredFlag('-e, --events <names>', 'of doc.added,doc.updated,doc.deleted', list),
      collection: flag('-c, --collection <name>', 'only for this collection'),
      secret: flag('--secret <text>', 'what deliveries are signed with'),
    },
    show: (webhook) => printFields({ ...webhook, createdAt: showTime(webhook.createdAt) }),
  });
  addOperation(group, {
    name: 'list',
    summary: 'list the webhooks',
    examples: [''],
    operation: 'listWebhooks',
    show(webhooks) {
      const rows = webhooks.map(({ id, collection, events, url }) => [id, collection || '*', events.join(','), url]);
      printTable(['ID', 'COLLECTION', 'EVENTS', 'URL'], rows, 'No webhooks.');
    },
  });
  addOperation(group, {
    name: 'delete',
    summary: 'delete a webhook',
    examples: ['ID'],
    operation: 'deleteWebhook',
    fields: { id: argument('<id>', 'its id in `shoal webhook list`') },
    show: ({ id }) => print(`Deleted the webhook ${oneLine(id)}.`),
  });
}

function printRule(rule: Replies['getRule']): void {
  const times = (['createdAt', 'updatedAt', 'lastRun', 'nextRun'] as const).filter((name) => rule[name]);
  printFields({
    ...rule,
    warnings: undefined,
    ...Object.fromEntries(times.map((name) => [name, showTime(rule[name])])),
  });
}

export function addRuleCommands(program: Command): void {
  const group = describedCommand(program, {
    name: 'rule',
    summary: 'automate with triggers and schedules',
    examples: ['create @trigger.json', 'logs --status error'],
  });
  const id = argument('<id>', 'its id in `shoal rule list`');
  const own = { rule: jsonObject(argument('<rule>', `its fields, ${AS_JSON}`), 'the rule') };
  addOperation(group, {
    name: 'create',
    summary: 'add a webhook, trigger or cron rule; it is off without "enabled": true',
    examples: [`'{"type": "webhook", "name": "chat", "url": "https://example.com/hook"}'`, '@trigger.json'],
    operation: 'createRule',
    own,
    prepare: ({ rule }) => ({ ...rule }),
    show: printRule,
  });
  addOperation(group, {
    name: 'list',
    summary: 'list the rules',
    examples: ['--type cron'],
    operation: 'listRules',
    fields: { type: flag('--type <name>', 'only webhook, trigger or cron') },
    show({ rules }) {
      const rows = rules.map((rule) => [rule.id, rule.type, rule.enabled, rule.name]);
      printTable(['ID', 'TYPE', 'ENABLED', 'NAME'], rows, 'No rules.');
    },
  });
  addOperation(group, {
    name: 'get',
    summary: 'show a rule',
    examples: ['ID'],
    operation: 'getRule',
    fields: { id },
    show: printRule,
  });
  addOperation(group, {
    name: 'update',
    summary: 'replace all the fields of a rule',
    examples: ['ID @trigger.json'],
    operation: 'updateRule',
    fields: { id },
    own,
    prepare: ({ rule, fields }) => ({ ...rule, ...fields }),
    show: printRule,
  });
  addOperation(group, {
    name: 'test',
    summary: 'show what a trigger matches now',
    examples: ['ID'],
    operation: 'testRule',
    fields: { id },
    show({ matches, total }) {
      const rows = matches.map(({ key, lang, score }) => [key, lang, score.toFixed(4)]);
      if (rows.length > 0) printTable(['KEY', 'LANG', 'SCORE'], rows);
      print(`${counted(total, 'match', 'matches')}.`);
    },
  });
  addOperation(group, {
    name: 'logs',
    summary: 'list deliveries and their outcomes',
    examples: ['--status error'],
    operation: 'listRuleLogs',
    fields: {
      ruleId: flag('--rule <id>', 'only of this rule'),
      status: flag('--status <name>', 'only success, error or skipped'),
      limit: flag('-l, --limit <n>', 'how many', wholeNumber),
      cursor: flag('--cursor <cursor>', 'go on from an earlier page'),
    },
    show({ logs, nextCursor }) {
      const rows = logs.map((log) => [
        showTime(log.timestamp),
        log.ruleName,
        log.status,
        log.httpStatus,
        log.error ?? '',
      ]);
      printTable(['TIME', 'RULE', 'OUTCOME', 'HTTP', 'ERROR'], rows, 'No deliveries.');
      if (nextCursor) note(`There are more: add --cursor ${nextCursor}`);
    },
  });
  addOperation(group, {
    name: 'delete',
    summary: 'delete a rule',
    examples: ['ID'],
    operation: 'deleteRule',
    fields: { id },
    show: (reply) => print(`Deleted the rule ${oneLine(reply.id)}.`),
  });
}
