import { execFileSync } from 'node:child_process';
import { isDeepStrictEqual } from 'node:util';
import { ENGLISH, tokensOf } from '@shoal/analysis';
import { randomFrom } from '@shoal/cli';
import { COLLECTION, type SearchReply } from '../cluster/searches.js';
import { gatherRounds } from '../comparison.js';
import { processesOf } from '../process-tree.js';
import { RunningServer, type BenchDocument } from '../running-server.js';
import type { SuiteContext } from '../suite.js';
import { ClosedLoop, rateOf, showCpu, takeTurns } from './closed-loop.js';

const QUERIES = 500;
const WORDS = 64;
const COMMON_WORDS = 200;
const SAMPLE = 5000;
const CONCURRENCY = 8;
const TURNS = 3;

/** Long queries of the corpus's commonest words, where pruning has little to skip. */
function heavyQueries(documents: BenchDocument[]): string[] {
  const counts = new Map<string, number>();
  const random = randomFrom(2);
  const pick = <T>(choices: T[]): T => choices[Math.floor(random() * choices.length)];
  for (let drawn = 0; drawn < SAMPLE; drawn++) {
    const words = tokensOf(pick(documents).content, ENGLISH, 'query').map(({ word }) => word);
    for (const word of new Set(words)) if (/^[a-z]+$/.test(word)) counts.set(word, (counts.get(word) ?? 0) + 1);
  }
  const common = [...counts].sort((a, b) => b[1] - a[1]).slice(0, COMMON_WORDS);
  return Array.from({ length: QUERIES }, () => Array.from({ length: WORDS }, () => pick(common)[0]).join(' '));
}

/** Those that this process may run on. */
function allowedCores(): number[] {
  const list = execFileSync('taskset', ['--cpu-list', '--pid', String(process.pid)], { encoding: 'utf8' });
  return (list.split(':').at(-1) ?? '').split(',').flatMap((range) => {
    const [first, last = first] = range.split('-').map(Number);
    return Array.from({ length: last - first + 1 }, (_, offset) => first + offset);
  });
}

/** Holds every thread of each worker to one core. Threads that start later inherit that. */
function holdWorkers(server: RunningServer, cores: number[]): void {
  const workers = [...processesOf(server.pid)].filter(([name]) => name.startsWith('worker'));
  for (const [place, [, pid]] of workers.entries())
    execFileSync('taskset', ['--all-tasks', '--cpu-list', '--pid', String(cores[place]), String(pid)]);
}

async function compare(
  context: SuiteContext,
  servers: RunningServer[],
  bodies: string[],
  seconds: number,
): Promise<void> {
  const [two, one] = await Promise.all(
    servers.map((server) => server.call<SearchReply>('/v1/fts', Buffer.from(bodies[0]))),
  ).then((replies) => replies.map(({ results }) => results.map(({ document }) => document.key)));
  if (!isDeepStrictEqual(two, one)) throw new Error('two workers gave other hits than one');

  const cores = allowedCores();
  for (const server of servers) holdWorkers(server, cores);
  const sharing =
    cores.length > 2
      ? `The coordinator, NATS and the driver may run on any of ${cores.length} cores`
      : 'The coordinator, NATS and the driver share the two cores with two workers, and have a core to themselves beside one';
  const loops = servers.map((server) => new ClosedLoop(server));
  const runs = loops.map((loop) => () => loop.run({ bodies, concurrency: CONCURRENCY, seconds }));
  await takeTurns(runs, TURNS);
  await gatherRounds(context.report, async (add) => {
    for (let round = 0; round < context.rounds; round++) {
      const [ours, theirs] = await takeTurns(runs, TURNS);
      const row = {
        work: `two workers, each held to a core, on BM25 top 10 of ${WORDS} of the ${COMMON_WORDS} commonest words`,
        peer: 'one worker',
        note: `${sharing}. µs of CPU for a search in the last round, with two: ${showCpu(ours)}; with one: ${showCpu(theirs)}`,
      };
      add({ ...row, unit: 'requests/s', better: 'higher', target: 'twoWorkers' }, rateOf(ours), rateOf(theirs));
    }
  });
}

/** The same corpus on two workers and on one, with a shard each. Both servers run throughout, and take turns. */
export async function benchTwoWorkers(context: SuiteContext, seconds: number): Promise<void> {
  if (allowedCores().length < 2) throw new Error('two workers need two cores');
  const documents = await context.documents();
  const bodies = heavyQueries(documents).map((query) =>
    JSON.stringify({ collection: COLLECTION, query, algorithm: 'bm25', limit: 10 }),
  );
  const withWorkers = (count: number, work: (server: RunningServer) => Promise<void>): Promise<void> => {
    const variables = { SHOAL_GRPC_ENABLED: 'off', SHOAL_MCP_ENABLED: 'off' };
    const options = { scratch: context.scratch, flags: ['--workers', String(count)], embedding: false, variables };
    return RunningServer.use(options, async (server) => {
      await server.ingest(COLLECTION, documents);
      await work(server);
    });
  };
  await withWorkers(2, (two) =>
    withWorkers(1, async (one) => {
      await Promise.all([two.settle(), one.settle()]);
      await compare(context, [two, one], bodies, seconds);
    }),
  );
}
