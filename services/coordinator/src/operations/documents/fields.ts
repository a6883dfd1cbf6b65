import { z } from 'zod';
import { LATEST_TIME } from '../../cluster/write-refusals.js';
import { collectionName, reading, requiredText } from '../fields.js';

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
