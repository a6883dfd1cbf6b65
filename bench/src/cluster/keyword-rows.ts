import { ENGLISH, tokensOf } from '@shoal/analysis';
import { BARE_PATH, withBarePath } from '../bare-path/index.js';
import { mean, median, type AddRound } from '../comparison.js';
import type { HttpServer } from '../http-server.js';
import type { TextPeer } from '../peers/text-peers.js';
import type { BenchDocument } from '../running-server.js';
import { checkAgreement } from '../text/agreement.js';
import { searchKeywords, timeEach, type TimedSearches } from './searches.js';
import { WARM_UP_QUERIES, otherQueries } from './warm-up.js';

const REPEATS = 3;
/** LanceDB stems and scores as Shoal does. MiniSearch does not stem, keeps stop words, and favours hits with every word. */
const LEAST_AGREEMENT = { lance: 0.85, mini: 0.4 };
const WORK = 'BM25 top 10 with documents through HTTP, one OR query at a time';
const TIMES = { unit: 'ms', better: 'lower' } as const;

export type KeywordQueries = Record<'log' | 'withoutStopWords' | 'warmUp' | 'shortWarmUp', string[]>;

/** The query log, asked of a side that has not seen it, and then again. */
export interface Passes {
  first: TimedSearches;
  repeated: number[];
}

export function keywordQueries(documents: BenchDocument[], log: string[]): KeywordQueries {
  const warmUp = otherQueries(documents, log, WARM_UP_QUERIES);
  const withoutStopWords = log.map((query) =>
    tokensOf(query, ENGLISH, 'query')
      .map(({ word }) => word)
      .join(' '),
  );
  return { log, withoutStopWords, warmUp, shortWarmUp: warmUp.slice(0, 300) };
}

async function passesOf(ask: (list: keyof KeywordQueries) => Promise<TimedSearches>): Promise<Passes> {
  await ask('warmUp');
  // Some of them again, so that the code for a repeated query is compiled too.
  await ask('shortWarmUp');
  const passes: Passes = { first: await ask('log'), repeated: [] };
  for (let pass = 0; pass < REPEATS; pass++) passes.repeated.push(...(await ask('log')).milliseconds);
  return passes;
}

/** Needs a server that has not been asked the log's queries. */
export function timeShoal(server: HttpServer, queries: KeywordQueries): Promise<Passes> {
  return passesOf((list) => timeEach(queries[list], (query) => searchKeywords(server, query)));
}

/** Needs a fresh table, whose index LanceDB has been told to load. */
export async function compareLanceDb(
  ours: Passes,
  lance: TextPeer,
  queries: KeywordQueries,
  add: AddRound,
): Promise<void> {
  const theirs = await passesOf((list) => lance.ask(`keyword ${list}`));
  const bare = await withBarePath((server) => timeShoal(server, queries));
  const agreement = checkAgreement(ours.first.keys, theirs.first.keys, lance.name, LEAST_AGREEMENT.lance);
  const row = { ...TIMES, peer: lance.name, note: `${agreement}; both sides are warmed up on other terms` };
  add(
    { ...row, work: `${WORK}: median, asked for the first time`, target: 'keywordNewLance' },
    median(ours.first.milliseconds),
    median(theirs.first.milliseconds),
  );
  add(
    { ...row, work: `${WORK}: median, asked again`, target: 'keywordRepeatedLance' },
    median(ours.repeated),
    median(theirs.repeated),
  );
  add(
    {
      ...TIMES,
      peer: lance.name,
      work: `${BARE_PATH} of Fastify, NATS and Piscina in Shoal's place, which searches nothing: median`,
    },
    median(bare.repeated),
    median(theirs.repeated),
  );
}

/** MiniSearch remembers nothing of a query, so one pass stands for the first and for a later one. */
export async function compareMiniSearch(ours: Passes, mini: TextPeer, add: AddRound): Promise<void> {
  const ask = (list: keyof KeywordQueries): Promise<TimedSearches> => mini.ask(`keyword ${list}`);
  await ask('shortWarmUp');
  const [plain, lean] = [await ask('log'), await ask('withoutStopWords')];
  const agreementWith = ({ keys }: TimedSearches): string =>
    checkAgreement(ours.first.keys, keys, mini.name, LEAST_AGREEMENT.mini);
  const row = {
    ...TIMES,
    peer: mini.name,
    note: `${agreementWith(plain)}; by default it keeps stop words, and does not stem`,
  };
  const first = { work: `${WORK}: mean, asked for the first time`, ...row };
  const again = { work: `${WORK}: mean, asked again`, ...row };
  add({ ...first, target: 'keywordNewMini' }, mean(ours.first.milliseconds), mean(plain.milliseconds));
  add({ ...again, target: 'keywordRepeatedMini' }, mean(ours.repeated), mean(plain.milliseconds));
  add(
    { ...first, peer: `${mini.name} without the queries' stop words`, note: agreementWith(lean) },
    mean(ours.first.milliseconds),
    mean(lean.milliseconds),
  );
}
