import { ShoalError, type Document, type DocumentWrite } from '@shoal/core';
import { z } from 'zod';
import { writeOn, type Caller } from '../access-rules.js';
import { metadata, text, vector } from '../fields.js';
import { defineOperation } from '../operation.js';
import { parseInput } from '../parse-input.js';
import { showDocument, type DocumentReply } from '../replies.js';
import { fallbackLangFor } from '../text-index.js';
import { ifVersion, missingIdentity, oneDocument, ttl } from './fields.js';

const NewMeta = z.object({ meta: metadata('metaBytes') });

/** An edit's result holds what its caller did not send, and the right to write is no right to read. */
export function showEdited(collection: string, document: Document, caller: Caller): DocumentReply {
  return showDocument(collection, caller.may('read', collection) ? document : { ...document, meta: [], content: '' });
}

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
  async run({ writes, settings }, input, { idempotencyKey, caller }) {
    const { collection, key, lang, contentMd, ttl, vector, ifVersion } = input;
    const keep: DocumentWrite['keep'] = [];
    if (input.meta === undefined) keep.push('meta');
    if (contentMd === undefined) keep.push('content');
    if (ttl === undefined) keep.push('expiresAt');
    if (keep.length === 3 && !vector) throw new ShoalError('invalid', 'no fields to update');
    const { meta } = parseInput(NewMeta, { meta: input.meta });
    const [content, fallbackLang] = [contentMd ?? '', fallbackLangFor(settings, lang)];
    const write = { key, lang, fallbackLang, meta, content, vector, ttl, ifVersion, keep, saveRevision: true };
    return showEdited(collection, await writes.putOne(collection, write, idempotencyKey), caller);
  },
});

export const setTtl = defineOperation({
  summary: 'Sets or removes the expiry of a document.',
  access: writeOn('collection'),
  input: z.object({ ...oneDocument, ttl: ttl.default(0), ifVersion }),
  missing: missingIdentity,
  async run({ writes }, { collection, ...fields }, { idempotencyKey, caller }) {
    const write: DocumentWrite = { ...fields, meta: [], content: '', keep: ['meta', 'content', 'updatedAt'] };
    return showEdited(collection, await writes.putOne(collection, write, idempotencyKey), caller);
  },
});
