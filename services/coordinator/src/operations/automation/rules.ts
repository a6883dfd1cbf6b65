import { SUBSCRIBER_KINDS, type Catalog } from '@shoal/bus';
import { ShoalError } from '@shoal/core';
import { z } from 'zod';
import { LOG_STATUSES, readDeliveryLog } from '../../automation/delivery-log.js';
import { findMatches } from '../../automation/rule-search.js';
import {
  CRON_PROGRESS,
  RULE_TYPES,
  allRules,
  findRule,
  isRunning,
  type CronProgress,
  type Rule,
} from '../../automation/rules.js';
import { parseSchedule } from '../../automation/schedule.js';
import { showHeaders, showSecret, withKeptSecrets, withoutPassword } from '../../automation/secrets.js';
import { clusterAdmin } from '../access-rules.js';
import { choice, count, requiredText, text } from '../fields.js';
import { defineOperation, notFound, type Context } from '../operation.js';
import { RuleInput, toRule } from './rule-input.js';
import { checkRoomFor, newSubscriberId } from './shared-fields.js';

export interface RuleReply extends Omit<Rule, 'wants' | 'headers'> {
  headers?: Record<string, string>;
  /** Of a cron, in Unix seconds. */
  lastRun?: number;
  nextRun?: number;
  warnings?: string[];
}

const id = requiredText('collectionNameBytes');

function seconds(ms: number | undefined): number | undefined {
  return ms && Math.floor(ms / 1000);
}

function showRule({ cluster, settings }: Context, rule: Rule): RuleReply {
  const { type, enabled, schedule, url, webhookUrl } = rule;
  const isIdle = type !== 'webhook' && !isRunning(settings, type);
  const shown = {
    ...rule,
    wants: undefined,
    url: url && withoutPassword(url),
    webhookUrl: webhookUrl && withoutPassword(webhookUrl),
    headers: showHeaders(rule.headers),
    secret: showSecret(rule.secret),
    lastRun: seconds(cluster.catalog.setting<CronProgress>(CRON_PROGRESS, rule.id)?.lastRun),
    nextRun: schedule && enabled && !isIdle ? seconds(parseSchedule(schedule)(Date.now())) : undefined,
    warnings: enabled && isIdle ? [`it will not run until SHOAL_${type.toUpperCase()}S is on`] : undefined,
  };
  return shown;
}

async function currentCatalog({ cluster: { catalog }, settings }: Context): Promise<Catalog> {
  if (settings.automations === 'off') throw new ShoalError('notFound', 'automation is turned off (SHOAL_AUTOMATIONS)');
  await catalog.sync();
  return catalog;
}

async function requireRule(context: Context, id: string): Promise<Rule> {
  const rule = findRule(await currentCatalog(context), id);
  if (!rule) throw notFound();
  return rule;
}

/** A cron that is made, enabled or rescheduled has no ticks to catch up on. */
async function startCronNow(catalog: Catalog, id: string): Promise<void> {
  const through = Date.now();
  await catalog.changeSetting<CronProgress>(CRON_PROGRESS, id, (known) => ({ ...known, through }));
}

export const listRules = defineOperation({
  summary: 'Lists the automation rules: webhooks, triggers and crons.',
  access: clusterAdmin('reads'),
  input: z.object({ type: choice('type', RULE_TYPES) }),
  async run(context, { type }) {
    const rules = allRules(await currentCatalog(context)).filter((rule) => rule.type === (type ?? rule.type));
    return { rules: rules.map((rule) => showRule(context, rule)), total: rules.length };
  },
});

export const createRule = defineOperation({
  summary: 'Makes an automation rule.',
  access: clusterAdmin('changes'),
  input: RuleInput,
  async run(context, input, call) {
    const catalog = await currentCatalog(context);
    if (!input.type) throw new ShoalError('invalid', `type is required, available: ${RULE_TYPES.join(', ')}`);
    const now = Math.floor(Date.now() / 1000);
    const id = newSubscriberId('auto', call, input);
    const made: Rule = {
      id,
      ...toRule(context, input.type, withKeptSecrets(input, {})),
      createdAt: now,
      updatedAt: now,
    };
    await checkRoomFor(catalog, id);
    if (made.type === 'cron' && !findRule(catalog, id)) await startCronNow(catalog, id);
    return showRule(
      context,
      (await catalog.changeSetting<Rule>(SUBSCRIBER_KINDS.rule, id, (known) => known ?? made)) ?? made,
    );
  },
});

export const getRule = defineOperation({
  summary: 'Reads an automation rule.',
  access: clusterAdmin('reads'),
  input: z.object({ id }),
  run: async (context, input) => showRule(context, await requireRule(context, input.id)),
});

export const updateRule = defineOperation({
  summary: 'Replaces an automation rule, which keeps its type.',
  access: clusterAdmin('changes'),
  input: RuleInput.extend({ id }),
  async run(context, { id, ...given }) {
    const old = await requireRule(context, id);
    const { catalog } = context.cluster;
    const own = toRule(context, old.type, withKeptSecrets(given, old));
    const rule: Rule = { id, ...own, createdAt: old.createdAt, updatedAt: Math.floor(Date.now() / 1000) };
    if (rule.type === 'cron' && (!old.enabled || old.schedule !== rule.schedule)) await startCronNow(catalog, id);
    if (!(await catalog.changeSetting<Rule>(SUBSCRIBER_KINDS.rule, id, (known) => known && rule))) throw notFound();
    return showRule(context, rule);
  },
});

export const deleteRule = defineOperation({
  summary: 'Deletes an automation rule.',
  access: clusterAdmin('changes'),
  input: z.object({ id }),
  async run(context, { id }) {
    await requireRule(context, id);
    for (const kind of [SUBSCRIBER_KINDS.rule, CRON_PROGRESS])
      await context.cluster.catalog.changeSetting(kind, id, () => undefined);
    return { status: 'deleted', id };
  },
});

export const testRule = defineOperation({
  summary: "Runs a trigger's or a cron's search, shows what matches, and sends nothing.",
  access: clusterAdmin('reads'),
  input: z.object({ id }),
  async run(context, input) {
    const rule = await requireRule(context, input.id);
    if (rule.type === 'webhook') throw new ShoalError('invalid', 'only a trigger or a cron can be tested');
    const searched = rule.query ? rule : (findRule(context.cluster.catalog, rule.triggerId) ?? rule);
    const { id, name, searchType = 'fts', query = '', threshold = 0 } = searched;
    const matches = query ? await findMatches(context, searched) : [];
    return { trigger: { id, name, searchType, query, threshold }, matches, total: matches.length };
  },
});

export const listRuleLogs = defineOperation({
  summary: 'Lists what came of deliveries, the newest first.',
  access: clusterAdmin('reads'),
  input: z.object({
    limit: z.preprocess((value) => (typeof value === 'string' ? Number(value) : value), count(50, 'results')),
    cursor: text('keyBytes').optional(),
    ruleId: text('keyBytes').optional(),
    status: choice('status', LOG_STATUSES),
  }),
  async run(context, input) {
    await currentCatalog(context);
    if (context.settings.automationLogs === 'off')
      throw new ShoalError('notFound', 'automation logs are turned off (SHOAL_AUTOMATION_LOGS)');
    return readDeliveryLog(context, input);
  },
});
