import { LIMITS, ShoalError, VECTOR_ALGORITHMS, checkReplySize, compareText, hasCode } from '@shoal/core';
import { isHiddenCollection, messageOf, modelKey, modelOfSpace, pastLimit, sizeOfDocument } from '@shoal/core';
import type { Document, EmbeddingModel, ShardHit, VectorAlgorithm } from '@shoal/core';
import { z } from 'zod';
import { passageOf } from '../../search/passages.js';
import { runSearch } from '../../search/query.js';
import { anyUser, demand, type Caller } from '../access-rules.js';
import { choice, collectionName, count, filterMeta, flag, reading, text } from '../fields.js';
import { defineOperation, type AdmittedCall, type Context } from '../operation.js';
import { rangeMeta } from '../range-meta.js';
import { showDocument } from '../replies.js';
import { vectorFields } from '../vector-search.js';
import { optionalCollectionName, sourceOf, type Source } from './cross-source.js';

const COLLECTIONS_AT_ONCE = 8;

const Input = z.object({
  ...vectorFields,
  query: text('queryBytes').optional(),
  sourceCollection: optionalCollectionName,
  sourceDocID: text('queryBytes').optional(),
  targetCollections: reading(z.array(collectionName), (names, refuse) =>
    names.length > LIMITS.targetCollections
      ? refuse(pastLimit("%'s length", names.length, 'targetCollections'))
      : names,
  ).default(() => []),
  topK: count(10, 'results'),
  algorithm: choice('algorithm', VECTOR_ALGORITHMS),
  filterMeta,
  rangeMeta,
  allowPartial: flag,
  timeoutMs: count(0, 'timeoutMs'),
});

interface CrossHit {
  collection: string;
  hit: ShardHit;
  document: Document;
}

/** What the collections that have answered so far come to. It never holds more than `topK` hits. */
interface Gathered {
  hits: CrossHit[];
  searched: number;
  algorithms: Set<VectorAlgorithm>;
  models: Map<string, EmbeddingModel>;
  missingShards: string[];
  warnings: string[];
}

function better(a: CrossHit, b: CrossHit): number {
  return b.hit.score - a.hit.score || compareText(a.collection, b.collection) || compareText(a.hit.id, b.hit.id);
}

async function targetsOf({ aliases, cluster }: Context, named: string[], caller: Caller): Promise<string[]> {
  const names = [...new Set(named.map((name) => aliases.resolve(name)))];
  for (const name of names) demand(caller, 'read', name);
  if (names.length > 0) return names;
  await cluster.catalog.sync();
  const all = cluster.catalog.collections().map(({ name }) => name);
  return all.filter((name) => !isHiddenCollection(name) && caller.may('read', name)).sort(compareText);
}

async function searchOne(
  context: Context,
  input: z.output<typeof Input> & { collection: string },
  { source, call, into }: { source: Source; call: AdmittedCall; into: Gathered },
): Promise<void> {
  const { collection, algorithm, threshold, topK, includePassage, distanceMetric: metric = 'cosine' } = input;
  const own = source.document?.collection === collection ? source.document.id : undefined;
  const content = input.includeContent || includePassage;
  const answer = await runSearch(context, input, call, async (query) => {
    if (!query.collection.vectors) return undefined;
    const vector = await source.vectorFor(query.collection);
    const k = topK + (own === undefined ? 0 : 1);
    const filters = { filter: input.filterMeta, ranges: input.rangeMeta };
    const found = await context.candidates.gather(query, {
      vector: { vector, algorithm, metric, k, threshold, spans: includePassage || undefined, ...filters },
      attach: query.attaching(content),
    });
    // A hit below the last of the other collections' needs no document.
    const floor = into.hits.at(topK - 1)?.hit.score ?? -Infinity;
    const hits = found.vector.filter(({ id, score }) => id !== own && score >= floor);
    const documents = await query.documents(hits, content);
    return { query, found, hits: hits.map((hit, at) => ({ collection, hit, document: documents[at] })) };
  });
  if (!answer) return;
  const { query, found, hits } = answer;
  into.hits = [...into.hits, ...hits].sort(better).slice(0, topK);
  checkReplySize(into.hits.reduce((sum, { document }) => sum + sizeOfDocument(document), 0));
  into.searched++;
  into.algorithms.add(found.vectorAlgorithm);
  into.missingShards.push(...query.missingShards);
  into.warnings.push(...found.warnings.map((warning) => `${collection}: ${warning}`));
  const model = modelOfSpace(query.collection.vectors);
  if (model) into.models.set(modelKey(model), model);
}

export const crossSearch = defineOperation({
  summary: 'Finds the documents of several collections that are nearest to a text, a vector or another document.',
  access: anyUser('reads'),
  input: Input,
  run: (context, input, call) =>
    context.aliases.reading([...input.targetCollections, input.sourceCollection ?? ''], async () => {
      const startedAt = performance.now();
      const deadline = startedAt + (input.timeoutMs || context.settings.searchTimeoutMs);
      const targets = await targetsOf(context, input.targetCollections, call.caller);
      const source = await sourceOf(context, input, call.caller);
      const into: Gathered = {
        hits: [],
        searched: 0,
        algorithms: new Set(),
        models: new Map(),
        missingShards: [],
        warnings: [],
      };
      const skipped: string[] = [];
      const waiting = [...targets];
      // One listener for all, since there may be any number of collections.
      const listeners = new Set<() => void>();
      call.onGone?.(() => [waiting.splice(0), listeners.forEach((listener) => listener())]);
      const shared = {
        source,
        into,
        call: { ...call, onGone: (listener: () => void) => void listeners.add(listener) },
      };

      const searchSome = async (): Promise<void> => {
        for (let collection; (collection = waiting.shift()) !== undefined;) {
          const timeoutMs = Math.max(1, Math.round(deadline - performance.now()));
          try {
            await searchOne(context, { ...input, collection, timeoutMs }, shared);
          } catch (error) {
            const isUnlike = hasCode(error, 'invalid') && input.targetCollections.length === 0;
            if (!isUnlike && !(input.allowPartial && hasCode(error, 'unavailable'))) {
              waiting.length = 0;
              throw error instanceof ShoalError ? new ShoalError(error.code, `${collection}: ${error.message}`) : error;
            }
            skipped.push(collection);
            into.warnings.push(`${collection} was not searched: ${messageOf(error)}`);
          }
        }
      };
      await Promise.all(Array.from({ length: COLLECTIONS_AT_ONCE }, searchSome));

      const { hits, models, missingShards, warnings } = into;
      if (models.size > 1) {
        const names = Array.from(models.values(), ({ model }) => model).sort(compareText);
        warnings.push(
          `the collections have different models (${names.join(', ')}), whose scores are on different scales`,
        );
      }
      const durationMs = Math.round((performance.now() - startedAt) * 1000) / 1000;
      return {
        results: hits.map(({ collection, hit, document }, at) => ({
          collection,
          document: showDocument(collection, document, input.includeContent),
          score: hit.score,
          rank: at + 1,
          passage: passageOf(hit, document),
        })),
        total: hits.length,
        sourceCollection: input.sourceCollection || undefined,
        sourceDocID: input.sourceDocID || undefined,
        targetCollections: targets,
        algorithm: VECTOR_ALGORITHMS.findLast((each) => into.algorithms.has(each)) ?? input.algorithm ?? 'flat',
        distanceMetric: input.distanceMetric ?? 'cosine',
        searchStats:
          context.settings.searchStats === 'on' ? { durationMs, collectionsSearched: into.searched } : undefined,
        skippedCollections: skipped.length > 0 ? skipped.sort(compareText) : undefined,
        missingShards: missingShards.length > 0 ? missingShards.sort(compareText) : undefined,
        warnings: warnings.length > 0 ? warnings.sort(compareText) : undefined,
      };
    }),
});
