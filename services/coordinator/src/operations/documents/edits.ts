import { ShoalError, type DocumentWrite } from '@shoal/core';
import { z } from 'zod';
import { writeOn } from '../access-rules.js';
import { metadata, text, vector } from '../fields.js';
import { defineOperation } from '../operation.js';
import { parseInput } from '../parse-input.js';
import { showDocument } from '../replies.js';
import { fallbackLangFor } from '../text-index.js';
import { ifVersion, missingIdentity, oneDocument, ttl } from './fields.js';

const NewMeta = z.object({ meta: metadata('metaBytes') });

export const updateDocument = defineOperation({
  summary: "Changes a document's metadata, content or expiry, and keeps the rest.",
  access: writeOn('collection'),
  input: z.object({
    ...oneDocument,
    // Here alone null is not the same as absent: it clears.
    meta: z.unknown().optional().nullable(),
    contentMd: text('documentBytes').optional(),
    ttl: ttl.optional(),
    vector,
    ifVersion,
  }),
  missing: missingIdentity,
  async run({ writes, settings }, input, { idempotencyKey }) {
    const { collection, key, lang, contentMd, ttl, vector, ifVersion } = input;
    const keep: DocumentWrite['keep'] = [];
    if (input.meta === undefined) keep.push('meta');
    if (contentMd === undefined) keep.push('content');
    if (ttl === undefined) keep.push('expiresAt');
    if (keep.length === 3 && !vector) throw new ShoalError('invalid', 'no fields to update');
    const { meta } = parseInput(NewMeta, { meta: input.meta });
    const [content, fallbackLang] = [contentMd ?? '', fallbackLangFor(settings, lang)];
    const write = { key, lang, fallbackLang, meta, content, vector, ttl, ifVersion, keep, saveRevision: true };
    return showDocument(collection, await writes.putOne(collection, write, idempotencyKey));
  },
});

export const setTtl = defineOperation({
  summary: 'Sets or removes the expiry of a document.',
  access: writeOn('collection'),
  input: z.object({ ...oneDocument, ttl: ttl.default(0), ifVersion }),
  missing: missingIdentity,
  async run({ writes }, { collection, ...fields }, { idempotencyKey }) {
    const write: DocumentWrite = { ...fields, meta: [], content: '', keep: ['meta', 'content', 'updatedAt'] };
    return showDocument(collection, await writes.putOne(collection, write, idempotencyKey));
  },
});
