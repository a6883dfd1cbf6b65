import { gatherRounds, median } from '../comparison.js';
import { startLanceDb } from '../peers/text-peers.js';
import { batchesOf, RunningServer, type BenchDocument } from '../running-server.js';
import type { SuiteContext } from '../suite.js';
import { agreementOf, checkAgreement } from '../text/agreement.js';
import { evenSample } from '../text/corpus.js';
import { clusteredVectors, DIMENSIONS, rowsOf } from '../vectors/data.js';
import { COLLECTION, timeEach, type SearchReply, type TimedSearches } from './searches.js';
import { WARM_UP_QUERIES, otherQueries } from './warm-up.js';

interface HybridQuery {
  text: string;
  vector: number[];
}

/** For LanceDB without a vector index, which reads every vector from its files. */
const SLOW_QUERIES = 10;
const LEAST_AGREEMENT = 0.8;
const NARROW = { strategy: 'rrf', window: 10 };
/** Has Shoal work as LanceDB does without a vector index: it fuses the ranks of the exact best 10 of each side. */
const AS_LANCEDB = { ...NARROW, vectorAlgorithm: 'flat' };

/** In five decimals, so that the untimed ingest is quick. */
function* withVectors(
  documents: BenchDocument[],
  vectors: Float32Array,
): Generator<BenchDocument & { vector: number[] }> {
  for (const [row, vector] of rowsOf(vectors).entries())
    yield { ...documents[row], vector: Array.from(vector, (value) => Math.round(1e5 * value) / 1e5) };
}

function timeHybrid(server: RunningServer, queries: HybridQuery[], fields: object = {}): Promise<TimedSearches> {
  return timeEach(queries, ({ text, vector }) => {
    const search = { collection: COLLECTION, query: text, queryVector: vector, includeContent: true };
    return server.call('/v1/hybrid-search', { ...search, ...fields });
  });
}

function searchNearest(
  server: RunningServer,
  { vector }: HybridQuery,
  algorithm?: 'flat',
): Promise<SearchReply & { algorithm: string }> {
  const search = { collection: COLLECTION, queryVector: vector, topK: 10, includeContent: true, algorithm };
  return server.call('/v1/vector-search', search);
}

/** A search sets off the building of whichever index Shoal chooses by default. Returns its name. */
async function buildIndex(server: RunningServer, query: HybridQuery): Promise<string> {
  for (let tries = 1; ; tries++) {
    const { algorithm, warnings } = await searchNearest(server, query);
    await server.settle();
    if (!warnings?.length) return algorithm;
    if (tries === 4) throw new Error(`the vector index is not ready: ${warnings.join('; ')}`);
  }
}

/**
 * Hybrid search beside LanceDB, on dictionary entries with seeded vectors. Each round asks its own share of the query log,
 * so neither side has seen a query before.
 */
export async function benchHybrid(context: SuiteContext, count: number): Promise<void> {
  const { scratch, rounds, report } = context;
  const log = context.queries().OR;
  const documents = evenSample(await context.documents(), count);
  const texts = [...log, ...otherQueries(documents, log, WARM_UP_QUERIES)];
  const vectors = clusteredVectors(texts.length + documents.length);
  const stored = vectors.subarray(texts.length * DIMENSIONS);
  const all = rowsOf(vectors.subarray(0, texts.length * DIMENSIONS)).map((vector, place) => ({
    text: texts[place],
    vector: Array.from(vector),
  }));
  const [logged, warmUp] = [all.slice(0, log.length), all.slice(log.length)];
  const queries: Record<string, HybridQuery[]> = {
    slow: warmUp.slice(0, SLOW_QUERIES),
    short: warmUp.slice(0, 200),
  };
  for (let round = 0; round < rounds; round++) queries[round] = logged.filter((_, place) => place % rounds === round);

  const lance = await startLanceDb(context, { documents, queries }, stored);
  const ask = (command: string): Promise<TimedSearches> => lance.ask(command);
  await RunningServer.use({ scratch, flags: [], embedding: false }, async (server) => {
    await Promise.all([server.send(batchesOf(COLLECTION, withVectors(documents, stored))), lance.ingest()]);
    await server.settle();
    const [ourExact, theirExact] = [await timeHybrid(server, queries.slow, AS_LANCEDB), await ask('hybrid slow')];
    const agreement = checkAgreement(ourExact.keys, theirExact.keys, lance.name, LEAST_AGREEMENT);
    const truth = await timeEach(queries.short, (query) => searchNearest(server, query, 'flat'));

    console.error('Building the vector indexes');
    const [ourIndex, theirIndex] = await Promise.all([
      buildIndex(server, warmUp[0]),
      lance.ask<string>('indexVectors'),
    ]);
    const found = [await timeEach(queries.short, (query) => searchNearest(server, query)), await ask('nearest short')];
    const [ourRecall, theirRecall] = found.map(({ keys }) => agreementOf(keys, truth.keys).toFixed(2));
    const note = [
      `each side's default index and fusion: Shoal's ${ourIndex} has a recall of ${ourRecall}, and it fuses the best 100 of each side`,
      `LanceDB's ${theirIndex} has ${theirRecall}, and it fuses the best 10`,
      `with exact vectors and LanceDB's fusion ${agreement}, and LanceDB then takes ${median(theirExact.milliseconds).toFixed(0)} ms`,
    ].join('; ');
    const work = `hybrid top 10 with documents through HTTP, ${documents.length.toLocaleString('en')} vectors of ${DIMENSIONS} dimensions: median, asked for the first time`;

    await ask('hybrid short');
    await timeHybrid(server, warmUp);
    await gatherRounds(report, async (add) => {
      for (let round = 0; round < rounds; round++) {
        const [ours, theirs] = [await timeHybrid(server, queries[round]), await ask(`hybrid ${round}`)];
        const row = { work, peer: lance.name, note };
        add(
          { ...row, unit: 'ms', better: 'lower', target: 'hybrid' },
          median(ours.milliseconds),
          median(theirs.milliseconds),
        );
        const narrow = await timeHybrid(server, queries[round], NARROW);
        add(
          {
            work: "the same queries again, with LanceDB's fusion of the best 10 of each side",
            peer: lance.name,
            unit: 'ms',
            better: 'lower',
          },
          median(narrow.milliseconds),
          median(theirs.milliseconds),
        );
      }
    });
  });
}
