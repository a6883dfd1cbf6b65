import { join } from 'node:path';
import { COLLECTION, searchKeywords, timeEach } from '../cluster/searches.js';
import { warmUpWrites } from '../cluster/warm-up.js';
import { gatherRounds, mean } from '../comparison.js';
import { showFigure } from '../report/table.js';
import { batchesOf, RunningServer, type BenchDocument } from '../running-server.js';
import type { SuiteContext } from '../suite.js';
import { LargerCorpus } from './larger-corpus.js';
import { heapProbe, heapsOf, residentOf, showGrowth, totalOf, type Megabytes } from './server-memory.js';

const TIMES = 10;
const PEER = 'the corpus once';

interface Bench {
  scratch: string;
  documents: BenchDocument[];
  corpus: LargerCorpus;
  queries: string[];
}

interface Filled {
  data: string;
  /** For each copy of the corpus. */
  seconds: number[];
  heap: Megabytes;
  resident: Megabytes;
}

/** Fills a fresh server without a pause. Memory is read once it has merged, answered the query log and collected garbage. */
function fill({ scratch, documents, corpus, queries }: Bench, copies: number): Promise<Filled> {
  const data = join(scratch, `copies-${copies}`);
  // Made ahead, since merges would catch up unseen while a copy was being made.
  const batches = Array.from({ length: copies }, (_, number) => [...batchesOf(COLLECTION, corpus.copy(number))]);
  const options = { scratch, data, flags: [], embedding: false, variables: heapProbe(scratch) };
  return RunningServer.use(options, async (server) => {
    await warmUpWrites(server, documents);
    const seconds: number[] = [];
    for (const copy of batches) seconds.push(await server.send(copy.values()));
    await server.settle();
    await timeEach(queries, (query) => searchKeywords(server, query));
    return { data, seconds, heap: await heapsOf(server, scratch), resident: residentOf(server) };
  });
}

/** From running the command until a search has hits. */
function startUpSeconds({ scratch, documents }: Bench, { data }: Filled): Promise<number> {
  const started = performance.now();
  return RunningServer.use({ scratch, data, flags: [], embedding: false }, async (server) => {
    const { results } = await searchKeywords(server, /[a-z]{5,}/.exec(documents[0].content)?.[0] ?? '');
    if (results.length === 0) throw new Error('a search found nothing after a restart');
    return (performance.now() - started) / 1000;
  });
}

/** Ingest rate, memory and start-up time with ten times the corpus, against the corpus once. Only start-up has rounds. */
export async function benchTenfold(context: SuiteContext): Promise<void> {
  const { scratch, rounds, report } = context;
  const [queries, documents] = [context.queries().OR, await context.documents()];
  const bench: Bench = { scratch, documents, queries, corpus: new LargerCorpus(documents) };
  const [large, small] = [await fill(bench, TIMES), await fill(bench, 1)];
  const rateOf = (seconds: number): number => documents.length / seconds;
  const [fewer, more] = [1, TIMES].map((copies) => showFigure(bench.corpus.wordsIn(copies)));

  await gatherRounds(report, async (add) => {
    const ingest = {
      work: `ingest of ${(TIMES * documents.length).toLocaleString('en')} documents: ten copies of the corpus, with ${more} different words for its ${fewer}`,
      note: `each copy in turn: ${large.seconds.map(rateOf).map(showFigure).join('; ')}. The corpus once is the first of these, and a fresh server afterwards`,
    };
    for (const once of [large.seconds[0], small.seconds[0]]) {
      const row = { ...ingest, peer: PEER, unit: 'documents/s' };
      add({ ...row, better: 'higher', target: 'tenfoldIngest' }, rateOf(mean(large.seconds)), rateOf(once));
    }
    for (const [kind, target, work] of [
      ['heap', 'tenfoldHeap', 'what is alive on the heaps of all threads'],
      ['resident', undefined, 'resident memory of all processes, without mapped files'],
    ] as const) {
      const row = { work: `${work}, with ten times the corpus`, target, note: showGrowth(small[kind], large[kind]) };
      add({ ...row, peer: PEER, unit: 'MB', better: 'lower' }, totalOf(large[kind]), totalOf(small[kind]));
    }
    for (let round = 0; round < rounds; round++) {
      const row = { work: 'start-up with ten times the corpus, until a search has hits', peer: PEER, unit: 's' };
      const [slow, quick] = [await startUpSeconds(bench, large), await startUpSeconds(bench, small)];
      add({ ...row, better: 'lower', target: 'tenfoldStartUp' }, slow, quick);
    }
  });
}
