import { ShoalError, hasCode, messageOf, toFailure } from '@shoal/core';
import type { DumpPage } from '@shoal/convert';
import { z } from 'zod';
import { writeOn } from './access-rules.js';
import { collectionName, requiredText, textCount, textFlag, textNumbers } from './fields.js';
import { defineOperation } from './operation.js';
import { fallbackLangFor } from './text-index.js';
import { WikiBatches } from './wiki-batches.js';

/** Resolves to what is wrong with the dump, if it could not be read to its end. */
async function feed(
  groups: AsyncIterable<DumpPage[]>,
  batches: WikiBatches,
  maxPages: number,
): Promise<string | undefined> {
  try {
    for await (const pages of groups) {
      for (const page of pages) {
        await batches.add(page);
        if (batches.accepted >= maxPages) return undefined;
      }
    }
    return undefined;
  } catch (error) {
    if (hasCode(error, 'invalid')) return error.message;
    throw error;
  }
}

export const importWiki = defineOperation({
  summary: 'Imports a MediaWiki dump.',
  access: writeOn('collection'),
  input: z.object({
    collection: collectionName,
    lang: requiredText('langBytes'),
    namespaces: textNumbers([0]),
    skipRedirects: textFlag,
    skipFts: textFlag,
    skipEmbeddings: textFlag,
    maxPages: textCount(Infinity),
    batchSize: textCount(500),
  }),
  async run({ writes, dumps, settings }, input, { upload, idempotencyKey }) {
    if (!upload) throw new ShoalError('invalid', 'missing file');
    const startedAt = performance.now();
    const { collection, lang, namespaces, skipRedirects, batchSize } = input;
    const batches = new WikiBatches({
      batchSize,
      common: {
        lang,
        fallbackLang: fallbackLangFor(settings, lang),
        skipText: input.skipFts || undefined,
        skipEmbedding: input.skipEmbeddings || undefined,
      },
      put: (documents) => writes.put(collection, documents, idempotencyKey),
    });

    let flaw: string | undefined;
    try {
      flaw = await feed(dumps.read(upload, { namespaces, skipRedirects }), batches, input.maxPages);
      await batches.finish();
    } catch (error) {
      const progress = `The import stopped after ${batches.counts.imported} pages; running it again adds the rest`;
      throw new ShoalError(toFailure(error).code, `${messageOf(error)}. ${progress}`, { cause: error });
    }

    const { errors, ...counts } = batches.counts;
    if (flaw && counts.imported + counts.skipped + counts.failed === 0) throw new ShoalError('invalid', flaw);
    if (flaw) errors.push(flaw);
    const durationMs = Math.round(performance.now() - startedAt);
    return { ...counts, errors: errors.length > 0 ? errors : undefined, collection, durationMs };
  },
});
