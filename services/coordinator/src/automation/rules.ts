import { SUBSCRIBER_KINDS, type Catalog, type Subscription } from '@shoal/bus';
import type { Settings } from '@shoal/core';

/** Where a delivery goes. The URL and the headers' values may hold `{{name}}`. */
export interface Target {
  /** Of the webhook, or of the rule that has its own URL. */
  id: string;
  url: string;
  method?: string;
  headers?: [name: string, value: string][];
  /** Signs each delivery. */
  secret?: string;
}

/** A target of /v1/webhooks. Times are Unix seconds. */
export interface Webhook extends Subscription, Target {
  createdAt: number;
}

export const RULE_TYPES = ['webhook', 'trigger', 'cron'] as const;
export const SEARCH_TYPES = ['fts', 'vector', 'hybrid'] as const;

export interface SearchParams {
  alpha?: number;
  strategy?: string;
  algorithm?: string;
  vectorAlgorithm?: string;
}

/** A rule of /v1/automation. Each type uses some of the fields. */
export interface Rule extends Subscription, Omit<Target, 'url'> {
  type: (typeof RULE_TYPES)[number];
  name: string;
  enabled: boolean;
  createdAt: number;
  updatedAt: number;
  url?: string;
  webhookId?: string;
  webhookUrl?: string;
  events?: string[];
  query?: string;
  searchType?: (typeof SEARCH_TYPES)[number];
  threshold?: number;
  searchParams?: SearchParams;
  sentimentEnabled?: boolean;
  sentimentMin?: number;
  sentimentMax?: number;
  conditionLogic?: 'and' | 'or';
  schedule?: string;
  triggerId?: string;
}

/** How far a cron has come, in Unix milliseconds. */
export interface CronProgress {
  /** Every tick up to here is done with. */
  through: number;
  lastRun?: number;
}

export const CRON_PROGRESS = 'cron-progress';

export function isRunning({ automations, triggers, crons }: Settings, type: 'trigger' | 'cron'): boolean {
  return automations === 'on' && (type === 'trigger' ? triggers : crons) === 'on';
}

function oldestFirst<T extends { id: string; createdAt: number }>(entries: [string, T][]): T[] {
  return entries.map(([, each]) => each).sort((a, b) => a.createdAt - b.createdAt || (a.id < b.id ? -1 : 1));
}

export function allWebhooks(catalog: Catalog): Webhook[] {
  return oldestFirst(catalog.settingsOf<Webhook>(SUBSCRIBER_KINDS.webhook));
}

export function allRules(catalog: Catalog): Rule[] {
  return oldestFirst(catalog.settingsOf<Rule>(SUBSCRIBER_KINDS.rule));
}

export function findWebhook(catalog: Catalog, id: string): Webhook | undefined {
  return catalog.setting(SUBSCRIBER_KINDS.webhook, id);
}

export function findRule(catalog: Catalog, id: string | undefined): Rule | undefined {
  return id === undefined ? undefined : catalog.setting(SUBSCRIBER_KINDS.rule, id);
}

/** A trigger's or a cron's own target, or else that of the cron's trigger. A string says why there is none. */
export function targetOf(catalog: Catalog, rule: Rule): Target | string {
  if (rule.webhookUrl) return { ...rule, url: rule.webhookUrl };
  if (rule.webhookId === undefined) {
    const trigger = findRule(catalog, rule.triggerId);
    return trigger ? targetOf(catalog, trigger) : `trigger ${rule.triggerId} has been deleted`;
  }
  const webhook = findRule(catalog, rule.webhookId);
  if (!webhook?.url) return `webhook ${rule.webhookId} has been deleted`;
  return webhook.enabled ? { ...webhook, url: webhook.url } : `webhook ${webhook.id} is not enabled`;
}
