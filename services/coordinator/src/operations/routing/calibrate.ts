import { isDeepStrictEqual } from 'node:util';
import { FORMAT_VERSIONS, ShoalError, localId, modelOfSpace, type Collection } from '@shoal/core';
import { CONFIDENCE_FEATURES, FEWEST_QUERIES, RANKING_FEATURES, keyOf, type JudgedEvidence } from '@shoal/ranking';
import { z } from 'zod';
import { collectionStatus, total } from '../../cluster/shard-status.js';
import { runSearch } from '../../search/query.js';
import { demand, writeOn } from '../access-rules.js';
import { collectionName, flag, listOf, reading, requiredText, vector } from '../fields.js';
import { keywordsOf, type Keywords } from '../keywords.js';
import { defineOperation, type Call, type Context } from '../operation.js';
import { isObject, kindOf, parseInput } from '../parse-input.js';
import { keywordFields } from '../search-fields.js';
import { queryVectorFor } from '../vector-search.js';

/** Hybrid search's default. */
const WINDOW = 100;
const AT_ONCE = 4;

/** Keys, or grades by key. They are read as the part of an id that is the key, and those of 0 or less are left out. */
const relevant = reading(z.unknown(), (value, refuse): Map<string, number> => {
  const pairs = Array.isArray(value) ? value.map((key: unknown) => [key, 1]) : isObject(value) && Object.entries(value);
  if (!pairs) return refuse(`% must be an array of keys, or an object of grades by key, not ${kindOf(value)}`);
  const grades = new Map<string, number>();
  for (const [key, grade] of pairs) {
    if (typeof key !== 'string') return refuse(`% must hold keys, which are strings, not ${kindOf(key)}`);
    if (typeof grade !== 'number' || !(grade < 1e6))
      return refuse(`%'s grades must be numbers below 1e6, not ${kindOf(grade)}`);
    if (grade > 0) grades.set(keyOf({ id: localId(key.toWellFormed(), '') }), grade);
  }
  return grades;
});

const JudgedQuery = z.object({ query: requiredText('queryBytes'), relevant, queryVector: vector });
const Words = z.object(keywordFields);

type Judged = z.output<typeof JudgedQuery> & { keywords: Keywords };

interface Gathered {
  evidence: JudgedEvidence;
  /** By id, as they were written. Empty unless hits are asked for. */
  keys: Map<string, string>;
  collection: Collection;
}

function noCollection(name: string): ShoalError {
  return new ShoalError('notFound', `no such collection: ${JSON.stringify(name)}`);
}

/** A key stands for its document in every language. One that was not found stays, since it counts in nDCG. */
function gradesById(ids: string[], byKey: Map<string, number>): Map<string, number> {
  const found = new Set(ids.map((id) => keyOf({ id })));
  return new Map([
    ...ids.flatMap((id): [string, number][] => {
      const grade = byKey.get(keyOf({ id }));
      return grade === undefined ? [] : [[id, grade]];
    }),
    ...[...byKey].flatMap(([key, grade]): [string, number][] => (found.has(key) ? [] : [[`${key}|`, grade]])),
  ]);
}

async function gather(context: Context, name: string, judged: Judged, withKeys: boolean): Promise<Gathered> {
  const gathered = await runSearch(context, { collection: name }, {}, async (query) => {
    const near = await queryVectorFor(context, query.collection, judged);
    const found = await context.candidates.gather(query, {
      text: { query: judged.keywords.query, k: WINDOW, filter: [] },
      vector: { vector: near, algorithm: undefined, metric: 'cosine', k: WINDOW, threshold: 0, filter: [] },
    });
    const hits = [...found.text, ...found.vector];
    const documents = withKeys ? await query.documents(hits, false) : [];
    const [text, vector] = [found.text, found.vector].map((side) => side.map(({ id, score }) => ({ id, score })));
    const grades = gradesById(
      hits.map(({ id }) => id),
      judged.relevant,
    );
    return {
      evidence: {
        text,
        vector,
        grades,
        window: WINDOW,
        terms: judged.keywords.queryTerms.length,
        documents: found.documents,
      },
      keys: new Map(documents.map(({ key }, at) => [hits[at].id, key])),
      collection: query.collection,
    };
  });
  if (!gathered) throw noCollection(name);
  return gathered;
}

async function gatherAll(
  context: Context,
  name: string,
  queries: Judged[],
  withKeys: boolean,
  { onGone }: Call,
): Promise<Gathered[]> {
  const gone = new AbortController();
  onGone?.(() => gone.abort(new ShoalError('unavailable', 'the caller has gone')));
  const all: Gathered[] = [];
  for (let first = 0; first < queries.length; first += AT_ONCE) {
    gone.signal.throwIfAborted();
    const some = queries.slice(first, first + AT_ONCE);
    all.push(...(await Promise.all(some.map((judged) => gather(context, name, judged, withKeys)))));
  }
  return all;
}

/** Documents that have no vector yet would teach that vectors matter less than they will. */
async function checkEmbedded({ reads }: Context, collection: string): Promise<string[] | undefined> {
  const status = await collectionStatus(reads, { collection });
  if (!status) throw noCollection(collection);
  if (total(status.shards, 'vectors') === 0) {
    throw new ShoalError(
      'invalid',
      `collection ${JSON.stringify(collection)} has no vectors yet, and calibration needs them`,
    );
  }
  const pending = total(status.shards, 'pending');
  return pending > 0 ? [`${pending} documents are not embedded yet: calibrate again when they are`] : undefined;
}

function named(names: readonly string[], weights: number[]): Record<string, number> {
  return Object.fromEntries(names.map((name, at) => [name, weights[at]]));
}

export const calibrate = defineOperation({
  summary: "Learns from judged queries how to fuse a collection's hits, and how sure to be of each.",
  access: writeOn('collection'),
  input: z.object({
    collection: collectionName,
    queries: listOf('judgedQueries', (item) => parseInput(JudgedQuery, item)),
    algorithm: keywordFields.algorithm,
    fieldWeights: keywordFields.fieldWeights,
    lang: keywordFields.lang,
    dryRun: flag,
    includeHits: flag,
  }),
  async run(context, { collection: name, algorithm, fieldWeights, lang, dryRun, includeHits, ...input }, call) {
    // It searches the collection, and its reply tells what was found.
    demand(call.caller, 'read', name);
    if (input.queries.length < FEWEST_QUERIES) {
      throw new ShoalError(
        'invalid',
        `calibration needs at least ${FEWEST_QUERIES} judged queries, and got ${input.queries.length}`,
      );
    }
    const queries = input.queries.map((judged) => {
      const words = { ...parseInput(Words, { collection: name, query: judged.query }), algorithm, fieldWeights, lang };
      return { ...judged, keywords: keywordsOf(context, words, { algorithm: 'bm25', mode: 'simple' }) };
    });
    const { query: scorer, warnings } = queries[0].keywords;
    warnings.push(...((await checkEmbedded(context, name)) ?? []));

    return context.fitting.run(async (thread) => {
      const gathered = await gatherAll(context, name, queries, includeHits, call);
      const evidence = gathered.map((each) => each.evidence);
      const {
        model: fusion,
        crossValidation,
        heldOut,
      } = await thread.call('trainFusion', evidence, includeHits ? 2 * WINDOW : 0);
      const [{ collection }] = gathered;
      const model = modelOfSpace(collection.vectors);
      const calibration = {
        format: FORMAT_VERSIONS.calibration,
        fusion,
        algorithm: scorer.algorithm,
        fields: scorer.fields,
        model,
      };
      if (!dryRun) {
        await context.cluster.catalog.changeCollection(collection, (known) =>
          isDeepStrictEqual(known.calibration, calibration) ? known : { ...known, calibration },
        );
      }
      const hits = heldOut.map((ranking, at) =>
        ranking.map(({ id, ...scores }) => ({ key: gathered[at].keys.get(id), ...scores })),
      );
      return {
        collection: name,
        saved: !dryRun,
        queries: queries.length,
        algorithm: scorer.algorithm,
        weights: named(RANKING_FEATURES, fusion.weights),
        confidenceWeights: named(CONFIDENCE_FEATURES, fusion.confidence.weights),
        crossValidation,
        hits: includeHits ? hits : undefined,
        warnings: warnings.length > 0 ? warnings : undefined,
      };
    });
  },
});
