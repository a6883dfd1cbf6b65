import { validateHeaderName, validateHeaderValue } from 'node:http';
import { EVENT_KINDS, ShoalError } from '@shoal/core';
import { z } from 'zod';
import { checkSearch } from '../../automation/rule-search.js';
import { RULE_TYPES, SEARCH_TYPES, findRule, type Rule, type SearchParams } from '../../automation/rules.js';
import { parseSchedule } from '../../automation/schedule.js';
import { checkFixedHost } from '../../automation/templates.js';
import { between, choice, flag, reading, textPairs } from '../fields.js';
import type { Context } from '../operation.js';
import { isObject, kindOf } from '../parse-input.js';
import { eventNames, optionalCollection, optionalText } from './shared-fields.js';

/** In the order of EVENT_KINDS. */
const EVENTS = ['insert', 'update', 'delete'];
const METHODS = ['POST', 'PUT', 'PATCH', 'DELETE', 'GET'];
/** These say how the request is framed, and where it goes. */
const OWN_HEADER = /^(host|content-length|transfer-encoding|connection|upgrade|expect|x-shoal-.*)$/i;
const SEARCH_PARAMS = ['alpha', 'strategy', 'algorithm', 'vectorAlgorithm'];

const searchParams = reading(z.unknown(), (value, refuse): SearchParams => {
  if (!isObject(value)) return refuse(`% must be an object, not ${kindOf(value)}`);
  const other = Object.keys(value).find((name) => !SEARCH_PARAMS.includes(name));
  return other === undefined
    ? value
    : refuse(`unknown search parameter: ${other.slice(0, 100)}, available: ${SEARCH_PARAMS.join(', ')}`);
}).optional();

export const RuleInput = z.object({
  type: choice('type', RULE_TYPES),
  name: optionalText('keyBytes'),
  enabled: flag,
  url: optionalText('urlBytes'),
  method: z.preprocess((value) => (typeof value === 'string' ? value.toUpperCase() : value), choice('method', METHODS)),
  headers: textPairs('urlBytes'),
  secret: optionalText('keyBytes'),
  webhookId: optionalText('collectionNameBytes'),
  webhookUrl: optionalText('urlBytes'),
  collection: optionalCollection,
  events: eventNames(EVENTS),
  query: optionalText('queryBytes'),
  searchType: choice('searchType', SEARCH_TYPES),
  threshold: between(0, 100).optional(),
  searchParams,
  sentimentEnabled: z.boolean().optional(),
  sentimentMin: between(-1, 1).optional(),
  sentimentMax: between(-1, 1).optional(),
  conditionLogic: choice('conditionLogic', ['and', 'or'] as const),
  schedule: optionalText('keyBytes'),
  triggerId: optionalText('collectionNameBytes'),
});

type Given = z.output<typeof RuleInput>;
type Own = Omit<Rule, 'id' | 'createdAt' | 'updatedAt'>;

function invalid(message: string): ShoalError {
  return new ShoalError('invalid', message);
}

/** Keeps the fields that a rule of this type has, and refuses one that could never run. */
export function toRule(context: Context, type: Rule['type'], given: Given): Own {
  const { name, enabled } = given;
  if (!name) throw invalid('name is required');
  const common = { type, name, enabled, wants: [] };
  if (type === 'webhook') {
    if (!given.url) throw invalid('url is required for a webhook');
    return { ...common, url: given.url, ...requestOf(context, given.url, given) };
  }
  const acting = { ...common, ...destinationOf(context, type, given), ...searchOf(context, given) };
  if (type === 'cron') {
    const { schedule, triggerId } = given;
    if (!schedule) throw invalid('schedule is required for a cron');
    parseSchedule(schedule);
    if (triggerId) checkExists(context, 'trigger', triggerId);
    return { ...acting, schedule, triggerId };
  }
  const { sentimentEnabled, sentimentMin, sentimentMax, conditionLogic } = given;
  if (!given.collection) throw invalid('collection is required for a trigger');
  if ((sentimentMin ?? -1) > (sentimentMax ?? 1)) throw invalid('sentimentMin is above sentimentMax');
  const events = given.events.length > 0 ? given.events : EVENTS.slice(0, 2);
  const wants = enabled ? events.map((event) => EVENT_KINDS[EVENTS.indexOf(event)]) : [];
  return { ...acting, wants, events, sentimentEnabled, sentimentMin, sentimentMax, conditionLogic };
}

function requestOf({ outbound }: Context, url: string, { method = 'POST', headers, secret }: Given): Partial<Own> {
  checkFixedHost(url);
  outbound.check(url);
  for (const [name, value] of headers ?? []) {
    const header = `header ${JSON.stringify(name.slice(0, 100))}`;
    if (OWN_HEADER.test(name)) throw invalid(`${header} is set by Shoal, and not by a rule`);
    try {
      validateHeaderName(name);
      validateHeaderValue(name, value);
    } catch {
      throw invalid(`${header} has a character that HTTP does not allow, in its name or its value`);
    }
  }
  return { method, headers, secret };
}

function destinationOf(context: Context, type: 'trigger' | 'cron', given: Given): Partial<Own> {
  const { webhookId, webhookUrl } = given;
  if (webhookId && webhookUrl) throw invalid('give webhookId or webhookUrl, and not both');
  if (webhookUrl) return { webhookUrl, ...requestOf(context, webhookUrl, given) };
  if (given.secret || given.headers?.length)
    throw invalid('headers and secret go with webhookUrl: set them on the webhook');
  if (webhookId) checkExists(context, 'webhook', webhookId);
  else if (type === 'trigger') throw invalid('webhookId or webhookUrl is required for a trigger');
  else if (!given.triggerId) throw invalid('webhookId, webhookUrl or triggerId is required for a cron');
  return { webhookId };
}

function searchOf(
  { aliases }: Context,
  { collection, query, searchType, threshold, searchParams }: Given,
): Partial<Own> {
  const search = { query, searchType: searchType ?? (query ? 'fts' : undefined), threshold, searchParams };
  checkSearch({ ...search, query: query ?? 'any' });
  return { ...search, collection: collection && aliases.resolve(collection) };
}

function checkExists({ cluster }: Context, type: Rule['type'], id: string): void {
  if (findRule(cluster.catalog, id)?.type !== type) throw invalid(`${type} not found: ${id}`);
}
