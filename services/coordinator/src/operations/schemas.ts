import { messageOf } from '@shoal/core';
import { z } from 'zod';
import { anyUser, readOn, writeOn } from './access-rules.js';
import { collectionName, metadata, reading } from './fields.js';
import { defineOperation } from './operation.js';
import { EMPTY } from './parse-input.js';

const missing = (names: string): string => `missing ${names}`;

/** An object, or the JSON of one in a string. */
const schema = reading(z.unknown(), (value, refuse): unknown => {
  if (value === undefined || value === '') return refuse(EMPTY);
  try {
    return typeof value === 'string' ? JSON.parse(value) : value;
  } catch (error) {
    return refuse(`invalid schema: ${messageOf(error)}`);
  }
});

export const setSchema = defineOperation({
  summary: "Sets the rules that a collection's metadata must follow from now on.",
  access: writeOn('collection'),
  input: z.object({ collection: collectionName, schema }),
  missing,
  async run({ schemas }, { collection, schema }) {
    const unchecked = await schemas.set(collection, schema);
    const warnings = unchecked.slice(0, 20).map((keyword) => `${keyword} is kept, but is no rule that Shoal checks`);
    return { status: 'ok', collection, warnings: warnings.length > 0 ? warnings : undefined };
  },
});

export const getSchema = defineOperation({
  summary: "Reads a collection's schema.",
  access: readOn('collection'),
  input: z.object({ collection: collectionName }),
  missing,
  async run({ schemas }, { collection }) {
    const found = await schemas.get(collection);
    return { collection, schema: found, enabled: found !== null };
  },
});

export const deleteSchema = defineOperation({
  summary: "Removes a collection's schema.",
  access: writeOn('collection'),
  input: z.object({ collection: collectionName }),
  missing,
  async run({ schemas }, { collection }) {
    await schemas.delete(collection);
    return { status: 'ok', collection };
  },
});

export const listSchemas = defineOperation({
  summary: 'Lists the schemas.',
  access: anyUser('reads'),
  input: z.object({}),
  async run({ schemas }, _input, { caller }) {
    return { schemas: (await schemas.list()).filter(({ collection }) => caller.may('read', collection)) };
  },
});

export const validateMeta = defineOperation({
  summary: "Checks metadata against a collection's schema, and stores nothing.",
  access: readOn('collection'),
  input: z.object({ collection: collectionName, meta: metadata('metaBytes') }),
  missing,
  async run({ cluster, schemas }, { collection, meta }) {
    await cluster.catalog.sync();
    const errors = schemas.violations(collection, meta);
    return { valid: errors.length === 0, errors };
  },
});
