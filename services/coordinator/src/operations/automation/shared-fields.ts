import { newId, type Catalog } from '@shoal/bus';
import { LIMITS, ShoalError, pastLimit, type LimitName } from '@shoal/core';
import { z } from 'zod';
import { allRules, allWebhooks } from '../../automation/rules.js';
import { keyedRequestId } from '../../cluster/write-path.js';
import { EVERY_COLLECTION } from '../access-rules.js';
import { collectionName, reading, text } from '../fields.js';
import type { AdmittedCall } from '../operation.js';
import { kindOf } from '../parse-input.js';

/* What webhooks and automation rules have in common. Go's clients send an empty string for what they leave out. */

export function optionalText(limit: LimitName): z.ZodType<string | undefined> {
  return reading(text(limit), (value) => value || undefined).optional();
}

/** `*` means every collection, as it does in a grant. */
export const optionalCollection: z.ZodType<string | undefined> = z.preprocess(
  (value) => (value === '' || value === EVERY_COLLECTION ? undefined : value),
  collectionName.optional(),
);

export function eventNames(known: string[]): z.ZodType<string[]> {
  return reading(z.array(z.unknown()).default([]), (names, refuse) => {
    const wrong = names.findIndex((name) => !known.includes(name as string));
    if (wrong < 0) return [...new Set(names as string[])];
    const name = typeof names[wrong] === 'string' ? JSON.stringify(names[wrong].slice(0, 100)) : kindOf(names[wrong]);
    return refuse(`unknown event: ${name}, available: ${known.join(', ')}`);
  });
}

/** A request that is repeated under its `Idempotency-Key` gets the same one. */
export function newSubscriberId(prefix: string, { idempotencyKey, caller }: AdmittedCall, content: unknown): string {
  const request = idempotencyKey && keyedRequestId(idempotencyKey, [caller.name, content]);
  return `${prefix}_${request?.slice(-16) ?? newId()}`;
}

export async function checkRoomFor(catalog: Catalog, id: string): Promise<void> {
  await catalog.sync();
  const count = [...allWebhooks(catalog), ...allRules(catalog)].filter((each) => each.id !== id).length + 1;
  if (count > LIMITS.rules)
    throw new ShoalError('invalid', pastLimit('the number of webhooks and rules', count, 'rules'));
}
