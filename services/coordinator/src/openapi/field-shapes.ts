import { METRICS, TIME_FIELDS, VECTOR_ALGORITHMS } from '@shoal/core';
import { FACET_ORDERS } from '@shoal/ranking';
import { z } from 'zod';
import { createGroup } from '../operations/auth/groups.js';
import { RuleInput } from '../operations/automation/rule-input.js';
import { registerWebhook } from '../operations/automation/webhooks.js';
import { setCollectionConfig } from '../operations/collection-config.js';
import { aggregate } from '../operations/collections/aggregate.js';
import { INTERVALS } from '../operations/collections/histograms.js';
import { exportDocuments } from '../operations/collections/export.js';
import { addBatch, addDocument } from '../operations/documents/adds.js';
import { deleteBatch, deleteDocument } from '../operations/documents/deletes.js';
import { updateDocument } from '../operations/documents/edits.js';
import { wholeNumber } from '../operations/documents/fields.js';
import { flag, vector } from '../operations/fields.js';
import { ingest } from '../operations/files/ingest.js';
import type { Operation } from '../operations/operation.js';
import { rangeMeta } from '../operations/range-meta.js';
import { calibrate } from '../operations/routing/calibrate.js';
import { routeTexts } from '../operations/routing/route-texts.js';
import { routerFields } from '../operations/routing/router-fields.js';
import { trainRouter } from '../operations/routing/train-router.js';
import { setSchema } from '../operations/schemas.js';
import { setSynonyms } from '../operations/word-lists.js';

const text = z.string();
const texts = z.array(text);
const number = z.number();
const whole = z.int();
const meta = z.record(text, texts);

function optional(shape: z.ZodRawShape): z.ZodObject {
  return z.object(shape).partial();
}

/** Without its `optional` or `default`, so that the shape holds wherever the field is used. */
function bare(field: z.ZodType): z.ZodType {
  return field instanceof z.ZodOptional || field instanceof z.ZodDefault ? bare(field.unwrap() as z.ZodType) : field;
}

function of({ input }: Operation, name: string): z.ZodType {
  return input.shape[name] as z.ZodType;
}

function oneOfBatch({ input }: Operation): z.ZodObject {
  return input.omit({ collection: true });
}

const bound = z.union([number, text]);
const Range = optional({ gt: bound, gte: bound, lt: bound, lte: bound });

const Scraped = optional({ url: text, key: text, meta, scrapedAt: whole, scraper: text, ttl: whole }).extend({
  lang: text,
  contentMd: text,
  extractFrontmatter: flag,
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

const VectorIndex = optional({
  algorithm: z.enum(VECTOR_ALGORITHMS),
  metrics: z.array(z.enum(METRICS)),
  ...{ m: whole, efConstruction: whole, efSearch: whole, lists: whole, nprobe: whole },
  ...{ subspaces: whole, bits: whole, rescore: whole },
});

const Bucket = optional({ region: text, accessKey: text, secretKey: text, prefix: text });
const Facet = optional({ orderBy: z.enum(FACET_ORDERS), maxFacetSize: whole }).extend({ field: text });
const Histogram = optional({ field: z.enum(TIME_FIELDS), interval: z.enum(INTERVALS) });
const Route = optional({ examples: texts, description: text, keywords: texts, patterns: texts, threshold: number });
const Judged = z.object({ query: text, relevant: z.union([texts, z.record(text, number)]), queryVector: vector });

const SHAPES: [field: z.ZodType, shape: z.ZodType][] = [
  [wholeNumber, whole],
  [rangeMeta, z.union([z.array(Range.extend({ field: text })), z.record(text, Range)])],
  [of(addBatch, 'documents'), z.array(oneOfBatch(addDocument).extend({ saveRevision: flag }))],
  [of(deleteBatch, 'documents'), z.array(oneOfBatch(deleteDocument))],
  [of(updateDocument, 'meta'), meta.nullable()],
  [of(ingest, 'documents'), z.array(Scraped)],
  [of(ingest, 'options'), IngestOptions],
  [of(exportDocuments, 'format'), z.enum(['ndjson', 'zip'])],
  [of(aggregate, 'facets'), z.array(z.union([text, Facet]))],
  [of(aggregate, 'histograms'), z.array(z.union([z.enum(TIME_FIELDS), Histogram]))],
  [of(setCollectionConfig, 'vectorIndex'), VectorIndex],
  [of(setCollectionConfig, 'storageConfig'), Bucket.extend({ endpoint: text, bucket: text, useTLS: flag })],
  [of(setSchema, 'schema'), z.union([z.record(text, z.json()), text])],
  [of(setSynonyms, 'synonyms'), texts],
  [of(createGroup, 'members'), texts],
  [of(registerWebhook, 'events'), texts],
  [RuleInput.shape.events, z.array(z.enum(['insert', 'update', 'delete']))],
  [RuleInput.shape.searchParams, optional({ alpha: number, strategy: text, algorithm: text, vectorAlgorithm: text })],
  [routerFields.routes, z.array(Route.extend({ id: text }))],
  [routerFields.weights, optional({ dense: number, sparse: number, rule: number })],
  [routerFields.hnsw, optional({ m: whole, efConstruction: whole, efSearch: whole })],
  [routerFields.bm25, optional({ k1: number, b: number })],
  [of(routeTexts, 'texts'), texts],
  [of(trainRouter, 'examples'), z.array(z.object({ text, route: text.nullable() }))],
  [of(calibrate, 'queries'), z.array(Judged)],
];

/** The JSON of fields that take any value and check it in code. A test fails if such a field has no shape. */
export const FIELDS_READ_BY_HAND: ReadonlyMap<z.ZodType, z.ZodType> = new Map(
  SHAPES.map(([field, shape]) => [bare(field), shape]),
);
