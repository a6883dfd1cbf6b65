import { setImmediate as yieldTurn } from 'node:timers/promises';
import { loadTextReaders } from '@shoal/convert';
import { LIMITS, ShoalError, pastLimit, type DocumentWrite, type Meta } from '@shoal/core';
import { z } from 'zod';
import { writeOn } from '../access-rules.js';
import { ttl, wholeNumber } from '../documents/fields.js';
import { collectionName, flag, metadata, requiredText, text, vector } from '../fields.js';
import { defineOperation, type Context } from '../operation.js';
import { isObject, parseInput } from '../parse-input.js';
import { fallbackLangFor } from '../text-index.js';
import { nameByUrl, storeNamed, withoutCredentials } from './derived-keys.js';
import { isDocumentsFault, mergeMeta, metaOf, optionalKey } from './imported.js';

/** Reading front matter holds the event loop for about this long at a time. */
const TURN_MS = 10;

const IngestDocument = z.object({
  url: text('urlBytes').default(''),
  key: optionalKey,
  lang: requiredText('langBytes'),
  contentMd: text('documentBytes'),
  meta: metadata('metaBytes'),
  extractFrontmatter: flag,
  scrapedAt: wholeNumber.default(0),
  scraper: text('keyBytes').default(''),
  ttl: ttl.optional(),
  vector,
});

const IngestOptions = z.object({
  skipDuplicates: flag,
  skipEmbeddings: flag,
  skipFts: flag,
  skipWebhooks: flag,
  autoConfigureCollection: flag,
  saveRevision: flag,
});

type SplitFrontMatter = (text: string) => { meta: Meta; body: string };

export const ingest = defineOperation({
  summary: 'Adds scraped documents, with keys from their URLs and metadata from their front matter.',
  access: writeOn('collection'),
  input: z.object({
    collection: collectionName,
    documents: z.array(z.unknown()).default([]),
    options: z.unknown().refine(isObject, '% must be an object').default({}),
  }),
  missing: () => 'missing collection',
  async run(context, { collection, documents, ...given }, { idempotencyKey }) {
    const startedAt = performance.now();
    if (documents.length > LIMITS.batchDocuments)
      throw new ShoalError('tooLarge', pastLimit('the number of documents', documents.length, 'batchDocuments'));
    const options = parseInput(IngestOptions, given.options);
    const { splitFrontMatter } = await loadTextReaders();

    const failures = new Map<number, string>();
    const valid: { place: number; write: DocumentWrite }[] = [];
    let turnEnds = performance.now() + TURN_MS;
    for (const [place, document] of documents.entries()) {
      try {
        valid.push({ place, write: toWrite(context, parseInput(IngestDocument, document), options, splitFrontMatter) });
      } catch (error) {
        if (!isDocumentsFault(error)) throw error;
        failures.set(place, error.message);
      }
      if (performance.now() < turnEnds) continue;
      await yieldTurn();
      turnEnds = performance.now() + TURN_MS;
    }

    if (options.autoConfigureCollection) await configureForScraping(context, collection);
    const counts = { added: 0, updated: 0, skipped: 0 };
    const writes = valid.map(({ write }) => write);
    for (const [at, stored] of (await storeNamed(context, collection, writes, idempotencyKey)).entries()) {
      if ('refusal' in stored) failures.set(valid[at].place, stored.refusal.message);
      else if (stored.result !== 'unchanged') counts[stored.result]++;
      else counts[options.skipDuplicates ? 'skipped' : 'updated']++;
    }
    const errors = [...failures].sort(([a], [b]) => a - b).map(([place, why]) => `doc[${place}]: ${why}`);
    return {
      ...counts,
      failed: errors.length,
      errors,
      collection,
      durationMs: Math.round(performance.now() - startedAt),
    };
  },
});

function toWrite(
  { settings }: Context,
  document: z.output<typeof IngestDocument>,
  options: z.output<typeof IngestOptions>,
  splitFrontMatter: SplitFrontMatter,
): DocumentWrite {
  const { url, key, lang, contentMd, scrapedAt, scraper } = document;
  const { meta, body } = document.extractFrontmatter ? splitFrontMatter(contentMd) : { meta: [], body: contentMd };
  const injected = metaOf({
    source_url: withoutCredentials(url),
    scraped_at: scrapedAt > 0 && `${scrapedAt}`,
    scraper,
  });
  return {
    ...(key ? { key } : nameByUrl(url)),
    lang,
    fallbackLang: fallbackLangFor(settings, lang),
    meta: mergeMeta(meta, document.meta, injected),
    content: body,
    vector: document.vector,
    ttl: document.ttl || undefined,
    skipUnchanged: options.skipDuplicates || undefined,
    skipEmbedding: options.skipEmbeddings || undefined,
    skipText: options.skipFts || undefined,
    skipWebhooks: options.skipWebhooks || undefined,
    saveRevision: options.saveRevision || undefined,
  };
}

/** A collection that someone has configured stays as it is. */
function configureForScraping({ cluster, collections }: Context, name: string): Promise<void> {
  const attributes = { type: 'scraping', description: '', icon: '', color: '', customMeta: [] };
  return cluster.retryStale(async () => {
    const collection = (await cluster.find(name)) ?? (await collections.ensure(name, { attributes }));
    if (collection.attributes) return;
    await cluster.catalog.changeCollection(collection, (known) => ({
      ...known,
      attributes: known.attributes ?? attributes,
    }));
  });
}
