import { execFileSync } from 'node:child_process';
import { isDeepStrictEqual } from 'node:util';
import { ENGLISH, tokensOf } from '@shoal/analysis';
import { randomFrom } from '@shoal/cli';
import { COLLECTION, type SearchReply } from '../cluster/searches.js';
import { otherQueries } from '../cluster/warm-up.js';
import { gatherRounds, type Comparison } from '../comparison.js';
import { processesOf } from '../process-tree.js';
import { RunningServer, type BenchDocument } from '../running-server.js';
import type { SuiteContext } from '../suite.js';
import { ClosedLoop, bodyOf, rateOf, showCpu, takeTurns, type Throughput } from './closed-loop.js';

const QUERIES = 500;
const SAMPLE = 5000;
const CONCURRENCY = 8;
/** Even, so that one worker has as many on each core. */
const TURNS = 4;

interface Work extends Pick<Comparison, 'work' | 'target'> {
  bodies: string[];
}

/** The commonest first, by the sampled documents that hold them. */
function commonWords(documents: BenchDocument[]): string[] {
  const counts = new Map<string, number>();
  for (let place = 0; place < documents.length; place += Math.ceil(documents.length / SAMPLE)) {
    const words = tokensOf(documents[place].content, ENGLISH, 'query').map(({ word }) => word);
    for (const word of new Set(words)) counts.set(word, (counts.get(word) ?? 0) + 1);
  }
  return [...counts].sort((a, b) => b[1] - a[1]).map(([word]) => word);
}

/** The first kind costs what its postings do. In the second, each shard pays for every word, and prunes on its own. */
function heavyWork(documents: BenchDocument[]): Work[] {
  const words = commonWords(documents);
  const random = randomFrom(2);
  const word = (among: number): string => words[Math.floor(random() * among)];
  const made = (parts: number, part: () => string, joiner: string): string[] =>
    Array.from({ length: QUERIES }, () => bodyOf(Array.from({ length: parts }, part).join(joiner)));
  return [
    {
      work: 'an OR of 8 proximities among the 12 commonest words',
      target: 'twoWorkers',
      bodies: made(8, () => `"${word(12)} ${word(12)}"~10`, ' OR '),
    },
    { work: 'an OR of 64 of the 200 commonest words', bodies: made(64, () => word(200), ' ') },
  ];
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

async function checkSameHits(servers: RunningServer[], body: string): Promise<void> {
  const replies = await Promise.all(servers.map((server) => server.call<SearchReply>('/v1/fts', Buffer.from(body))));
  const [two, one] = replies.map(({ results }) => results.map(({ document }) => document.key));
  if (two.length === 0 || !isDeepStrictEqual(two, one))
    throw new Error('two workers and one did not give the same hits');
}

async function compare(
  context: SuiteContext,
  servers: RunningServer[],
  documents: BenchDocument[],
  seconds: number,
): Promise<void> {
  const works = heavyWork(documents);
  const loops = servers.map((server) => new ClosedLoop(server));
  const drive = (bodies: string[]): Promise<Throughput[]> =>
    takeTurns(
      loops.map((loop) => () => loop.run({ bodies, concurrency: CONCURRENCY, seconds })),
      TURNS,
    );
  // Heavy queries are too few to have V8 compile the path, and it compiles on threads that would share a held core.
  await drive(otherQueries(documents, [], SAMPLE).map(bodyOf));
  for (const { bodies } of works) {
    await checkSameHits(servers, bodies[0]);
    await drive(bodies);
  }

  const cores = allowedCores();
  holdWorkers(servers[0], cores);
  // Shared cores differ in speed. Two workers have both, so one must not be measured on the quicker alone.
  const measure = (bodies: string[]): Promise<Throughput[]> => {
    const load = { bodies, concurrency: CONCURRENCY, seconds };
    let turn = 0;
    const onNextCore = (): Promise<Throughput> => {
      holdWorkers(servers[1], [cores[turn++ % 2]]);
      return loops[1].run(load);
    };
    return takeTurns([() => loops[0].run(load), onNextCore], TURNS);
  };
  const sharing =
    cores.length > 2
      ? `The coordinator, NATS and the driver may run on any of ${cores.length} cores`
      : 'The coordinator, NATS and the driver share the two cores with two workers, and have a core to themselves beside one';
  await gatherRounds(context.report, async (add) => {
    for (let round = 0; round < context.rounds; round++) {
      for (const { work, target, bodies } of works) {
        const [two, one] = await measure(bodies);
        const row = {
          work: `two workers, each held to a core: BM25 top 10 of ${work}`,
          peer: 'one worker',
          note: `${sharing}. µs of CPU for a search in the last round, with two: ${showCpu(two)}; with one: ${showCpu(one)}`,
        };
        add({ ...row, unit: 'requests/s', better: 'higher', target }, rateOf(two), rateOf(one));
      }
    }
  });
}

/** The same corpus on two workers and on one, with a shard each. Both servers run throughout, and take turns. */
export async function benchTwoWorkers(context: SuiteContext, seconds: number): Promise<void> {
  if (allowedCores().length < 2) throw new Error('two workers need two cores');
  const documents = await context.documents();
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
      await compare(context, [two, one], documents, seconds);
    }),
  );
}
