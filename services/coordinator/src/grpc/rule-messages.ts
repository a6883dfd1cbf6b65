import { ShoalError, messageOf } from '@shoal/core';
import { HIDDEN } from '../automation/secrets.js';
import type { Fields } from '../listeners/binding.js';
import type { RuleReply } from '../operations/automation/rules.js';

function parseSearchParams(json: unknown): unknown {
  try {
    return typeof json === 'string' ? JSON.parse(json) : undefined;
  } catch (error) {
    throw new ShoalError('invalid', `search_params_json is not valid JSON: ${messageOf(error)}`);
  }
}

/** An AutomationRuleProto as the input of an operation. `old` is the rule that it replaces. */
export function ruleInput(message: unknown, old?: RuleReply): Fields {
  const { searchParamsJson, ...rule } = (message ?? {}) as Fields;
  // Zero is not sent, and is a usual end of a range.
  const hasRange = rule.sentimentEnabled === true && (rule.sentimentMin ?? rule.sentimentMax) !== undefined;
  const callsOwnUrl = (old?.type ?? rule.type) !== 'webhook' && rule.webhookId === undefined;
  return {
    ...(hasRange && { sentimentMin: 0, sentimentMax: 0 }),
    ...rule,
    searchParams: parseSearchParams(searchParamsJson),
    webhookUrl: callsOwnUrl ? rule.url : undefined,
    // The message has no place for a secret, so one that was set over HTTP stays.
    secret: old?.secret && rule.url ? HIDDEN : undefined,
  };
}

export function ruleMessage(rule: RuleReply): Fields {
  const { url, webhookUrl, searchParams, sentimentEnabled, sentimentMin = -1, sentimentMax = 1 } = rule;
  return {
    ...rule,
    ...(sentimentEnabled && { sentimentMin, sentimentMax }),
    url: url ?? webhookUrl,
    searchParamsJson: searchParams && JSON.stringify(searchParams),
  };
}
