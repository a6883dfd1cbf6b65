import type { LimitName } from '@shoal/core';
import { z } from 'zod';
import { LATEST_TIME } from '../../cluster/write-refusals.js';
import { collectionName, count, reading, requiredText, textCount, textFlag } from '../fields.js';

export const identity = { key: requiredText('keyBytes'), lang: requiredText('langBytes') };
export const oneDocument = { collection: collectionName, ...identity };

export const wholeNumber: z.ZodType<number> = z.number().refine(Number.isSafeInteger, '% must be a whole number');

/** Seconds. As in MDDB, zero or less means never. */
export const ttl: z.ZodType<number> = reading(wholeNumber, (seconds, refuse) =>
  seconds > LATEST_TIME ? refuse(`% must be at most ${LATEST_TIME} seconds`) : Math.max(seconds, 0),
);

export const ifVersion: z.ZodType<number | undefined> = wholeNumber
  .refine((version) => version >= 0, '% must not be negative')
  .optional();

/** MDDB's words where a document is not named in full. */
export function missingIdentity(names: string): string {
  return `missing required fields: ${names}`;
}

/* For operations whose fields may come in a query string, as text, or in JSON. */

function fromText(field: z.ZodType, value: unknown): unknown {
  if (typeof value !== 'string') return value;
  return value === '' ? undefined : (field.safeParse(value).data ?? value);
}

export function looseCount(fallback: number, limit: LimitName): z.ZodType<number> {
  const asText = textCount(fallback);
  return z.preprocess((value) => fromText(asText, value), count(fallback, limit)).default(fallback);
}

export function looseFlag(fallback: boolean): z.ZodType<boolean> {
  return z.preprocess((value) => fromText(textFlag, value), z.boolean().default(fallback)).default(fallback);
}
