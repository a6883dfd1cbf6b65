import type { DocumentWrite } from '@shoal/core';
import { z } from 'zod';
import { writeOn } from '../access-rules.js';
import { collectionName, flag, metadata, text } from '../fields.js';
import { defineOperation } from '../operation.js';
import { fallbackLangFor } from '../text-index.js';
import { Batch } from './batches.js';
import { identity } from './fields.js';

const Update = z.object({
  ...identity,
  meta: metadata('metaBytes'),
  contentMd: text('documentBytes').default(''),
  saveRevision: flag,
});

export const updateBatch = defineOperation({
  summary: 'Replaces the metadata and content of many documents, and adds none.',
  access: writeOn('collection'),
  input: z.object({ collection: collectionName, documents: z.array(z.unknown()).default([]) }),
  missing: () => 'missing collection',
  async run({ writes, settings }, { collection, documents }, { idempotencyKey }) {
    const batch = new Batch(Update, documents);
    const all = batch.valid.map(({ fields: { key, lang, meta, contentMd, saveRevision } }): DocumentWrite => {
      const fallbackLang = fallbackLangFor(settings, lang);
      const revision = saveRevision || undefined;
      return { key, lang, fallbackLang, meta, content: contentMd, saveRevision: revision, keep: ['expiresAt'] };
    });
    const { results, refusals } = await writes.put(collection, all, idempotencyKey);
    const counts = { updated: 0, notFound: 0 };
    for (const [index, { place }] of batch.valid.entries()) {
      const refusal = refusals.get(index);
      if (results[index] === 'missing') counts.notFound++;
      else if (refusal) batch.fail(place, refusal);
      else counts.updated++;
    }
    const errors = batch.errors();
    return { ...counts, failed: errors.length, errors };
  },
});
