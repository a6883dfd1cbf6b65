import { BARE_PATH, withBarePath } from '../bare-path/index.js';
import { COLLECTION } from '../cluster/searches.js';
import { otherQueries } from '../cluster/warm-up.js';
import { gatherRounds, type AddRound } from '../comparison.js';
import { RunningServer } from '../running-server.js';
import type { SuiteContext } from '../suite.js';
import { ClosedLoop, bodyOf, rateOf, showCpu, takeTurns, type Throughput } from './closed-loop.js';

/** A query of stop words has no terms. It still goes to every shard's search thread, which takes a snapshot. */
const EMPTY_QUERY = 'the';
const CONCURRENCIES = [32, 128];
const TURNS = 2;
/** Enough that a query seldom comes twice in a round. */
const MADE_QUERIES = 50_000;
/** The driver's work is the same for both sides, so much of it would pull the ratio towards 1. */
const MOST_DRIVER_SHARE = 0.2;

/** Only the search threads know how many documents there are, so a reply that has their sum has been to them all. */
async function checkEmptyRequest(server: RunningServer, documents: number): Promise<void> {
  type Reply = { total: number; searchStats?: { indexSize: number } };
  const { total, searchStats } = await server.call<Reply>('/v1/fts', Buffer.from(bodyOf(EMPTY_QUERY)));
  if (total > 0 || searchStats?.indexSize !== documents) throw new Error('the empty request did not reach every shard');
}

function checkDriver({ cpu }: Throughput): void {
  const share = (cpu.get('driver') ?? 0) / [...cpu.values()].reduce((sum, spent) => sum + spent);
  if (share > MOST_DRIVER_SHARE) throw new Error(`the driver took ${share.toFixed(2)} of the CPU that was used`);
}

interface Side {
  loop: ClosedLoop;
  bodies: string[];
}

/** Each side's best, over the concurrencies. */
async function measure(sides: Side[], seconds: number): Promise<Throughput[]> {
  const runs = sides.flatMap(({ loop, bodies }) =>
    CONCURRENCIES.map((concurrency) => () => loop.run({ bodies, concurrency, seconds })),
  );
  const results = await takeTurns(runs, TURNS);
  return sides.map(() =>
    results.splice(0, CONCURRENCIES.length).reduce((best, each) => (rateOf(each) > rateOf(best) ? each : best)),
  );
}

function addRows([logged, made, empty, bare]: Throughput[], add: AddRound): void {
  checkDriver(empty);
  const row = { unit: 'requests/s', better: 'higher', peer: 'an empty request' } as const;
  const cost = (searches: Throughput): string =>
    `µs of CPU in the last round, for a search: ${showCpu(searches)}; for an empty request: ${showCpu(empty)}`;
  const method = `Closed loop, at the better of ${CONCURRENCIES.join(' and ')} in flight. The empty request is a search for a stop word, which reaches every shard's thread`;
  const work = 'highest rate of BM25 top 10 with documents';
  const onLog = { ...row, work: `${work}, on the log's OR queries` };
  add({ ...onLog, target: 'searchRate', note: `${method}. ${cost(logged)}` }, rateOf(logged), rateOf(empty));
  add({ ...onLog, peer: `${BARE_PATH} of Fastify, NATS and Piscina` }, rateOf(logged), rateOf(bare));
  add({ ...row, work: `${work}, on words drawn from the corpus`, note: cost(made) }, rateOf(made), rateOf(empty));
}

/** The highest rate of searches, beside that of requests that take the same path and search nothing. */
export async function benchSearchRate(context: SuiteContext, seconds: number): Promise<void> {
  const documents = await context.documents();
  const log = context.queries().OR;
  const kinds = [log, otherQueries(documents, log, MADE_QUERIES), [EMPTY_QUERY]].map((queries) => queries.map(bodyOf));

  await RunningServer.use({ scratch: context.scratch, flags: [], embedding: false }, async (server) => {
    await server.ingest(COLLECTION, documents);
    await server.settle();
    await checkEmptyRequest(server, documents.length);
    const loop = new ClosedLoop(server);
    await withBarePath(async (bare) => {
      const sides = [...kinds.map((bodies) => ({ loop, bodies })), { loop: new ClosedLoop(bare), bodies: kinds[0] }];
      // V8 takes thousands of requests to compile the path.
      await measure(sides, seconds);
      await gatherRounds(context.report, async (add) => {
        for (let round = 0; round < context.rounds; round++) addRows(await measure(sides, seconds), add);
      });
    });
  });
}
