import { ShoalError, type DocumentWrite, type Settings } from '@shoal/core';
import { z } from 'zod';
import { writeOn } from '../access-rules.js';
import { collectionName, flag, metadata, text, vector } from '../fields.js';
import { defineOperation } from '../operation.js';
import { showDocument } from '../replies.js';
import { fallbackLangFor } from '../text-index.js';
import { Batch } from './batches.js';
import { identity, ifVersion, ttl } from './fields.js';

const DocumentInput = z.object({
  ...identity,
  meta: metadata('metaBytes'),
  contentMd: text('documentBytes').default(''),
  vector,
  saveRevision: flag,
  ttl: ttl.optional(),
  ifVersion,
});

function toWrite(settings: Settings, input: z.output<typeof DocumentInput>): DocumentWrite {
  const { key, lang, meta, contentMd, vector, ifVersion } = input;
  const [saveRevision, ttl] = [input.saveRevision || undefined, input.ttl || undefined];
  const fallbackLang = fallbackLangFor(settings, lang);
  return { key, lang, fallbackLang, meta, content: contentMd, vector, saveRevision, ttl, ifVersion };
}

export const addDocument = defineOperation({
  summary: 'Adds a document, or replaces the one with its key and language.',
  access: writeOn('collection'),
  input: z.object({ collection: collectionName, ...DocumentInput.shape, saveRevision: z.boolean().default(true) }),
  async run({ writes, settings }, input, { idempotencyKey }) {
    const write = toWrite(settings, input);
    return showDocument(input.collection, await writes.putOne(input.collection, write, idempotencyKey));
  },
});

export const addBatch = defineOperation({
  summary: 'Adds or replaces many documents.',
  access: writeOn('collection'),
  input: z.object({ collection: collectionName, documents: z.array(z.unknown()).default([]) }),
  missing: () => 'missing collection',
  async run({ writes, settings }, { collection, documents }, { idempotencyKey }) {
    const batch = new Batch(DocumentInput, documents);
    const all = batch.valid.map(({ fields }) => toWrite(settings, fields));
    const { results, refusals } = await writes.put(collection, all, idempotencyKey);
    const counts = { added: 0, updated: 0 };
    for (const result of results) if (result === 'added' || result === 'updated') counts[result]++;
    for (const [index, refusal] of refusals) batch.fail(batch.valid[index].place, refusal);

    const errors = batch.errors();
    if (errors.length > 0 && errors.length === documents.length) {
      const code =
        results.length === errors.length && results.every((each) => each === 'conflict') ? 'conflict' : 'invalid';
      throw new ShoalError(code, `all documents failed: ${errors.slice(0, 10).join('; ')}`);
    }
    return { ...counts, failed: errors.length, errors };
  },
});
