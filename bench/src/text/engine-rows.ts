import { join } from 'node:path';
import { gatherRounds, median } from '../comparison.js';
import { startLucene, startTantivy, type TextPeer } from '../peers/text-peers.js';
import type { SuiteContext } from '../suite.js';
import type { TargetName } from '../targets.js';
import { checkAgreement } from './agreement.js';
import { QUERY_KINDS, type QueryKind } from './corpus.js';
import { Engine, type SearchRun } from './engine.js';

type Search = (kind: QueryKind, passes: number) => SearchRun | Promise<SearchRun>;

export const ENGINE_TARGETS: Record<QueryKind, TargetName> = {
  OR: 'engineOr',
  AND: 'engineAnd',
  phrase: 'enginePhrase',
};

const KINDS = Object.keys(QUERY_KINDS) as QueryKind[];
const PASSES = 10;
/** In a round the sides take this many turns each, and a side's figure is its median turn. */
const TURNS = 5;
/** The peers round document lengths to a byte and break ties otherwise, so the hits cannot all be the same. */
const LEAST_AGREEMENT = 0.85;
const WARM_UP = { leastSeconds: 3, mostSeconds: 30, gain: 0.97, patience: 4 };

/** Runs all kinds of query in turn, until several turns in a row bring no gain, so that V8 and the JVM have compiled them. */
async function warmUp(search: Search): Promise<void> {
  const { leastSeconds, mostSeconds, gain, patience } = WARM_UP;
  for (let spent = 0, best = Infinity, steady = 0; spent < (steady < patience ? mostSeconds : leastSeconds);) {
    let seconds = 0;
    for (const kind of KINDS) seconds += (await search(kind, PASSES)).seconds;
    steady = seconds < gain * best ? 0 : steady + 1;
    best = Math.min(best, seconds);
    spent += seconds;
  }
}

/** Each side's last run, with the seconds of its median turn. */
async function takeTurns(sides: Search[], kind: QueryKind): Promise<SearchRun[]> {
  const runs = sides.map((): SearchRun[] => []);
  for (let turn = 0; turn < TURNS; turn++)
    for (const [side, search] of sides.entries()) runs[side].push(await search(kind, PASSES));
  return runs.map((turns) => ({ ...turns[TURNS - 1], seconds: median(turns.map(({ seconds }) => seconds)) }));
}

function searchOf(peer: TextPeer): Search {
  return (kind, passes) => peer.ask(`search ${kind} ${passes}`);
}

/** BM25 top 10 on one thread, beside tantivy and Lucene. */
export async function benchEngine(context: SuiteContext): Promise<void> {
  const { scratch, rounds, report, attempt } = context;
  const work = { queries: context.queries(), documents: await context.documents() };
  const prepare = (start: typeof startTantivy): Promise<TextPeer | undefined> =>
    attempt(async () => {
      const peer = await start(context, work);
      await peer.ingest();
      await warmUp(searchOf(peer));
      return peer;
    });
  const [tantivy, lucene] = [await prepare(startTantivy), await prepare(startLucene)];
  const peers = [tantivy, lucene].filter((peer) => peer !== undefined);
  if (peers.length === 0) return;
  const engine = await Engine.build(join(scratch, 'shard'), work.documents);
  const shoal: Search = (kind, passes) => engine.search(work.queries[kind], passes);
  const parsing: Search = (kind, passes) => engine.search(work.queries[kind], passes, true);
  for (const search of [parsing, shoal]) await warmUp(search);

  await gatherRounds(report, async (add) => {
    for (let round = 0; round < rounds; round++) {
      for (const kind of KINDS) {
        const count = work.queries[kind].length;
        const microseconds = ({ seconds }: SearchRun): number => (1e6 * seconds) / PASSES / count;
        const [ours, withParsing, ...others] = await takeTurns([shoal, parsing, ...peers.map(searchOf)], kind);
        for (const [place, peer] of peers.entries()) {
          const theirs = others[place];
          const agreement = checkAgreement(ours.keys, theirs.keys, peer.name, LEAST_AGREEMENT);
          const row = {
            work: `BM25 top 10, the engine on one thread, mean of ${count} ${kind} queries`,
            peer: peer.name,
            target: peer === tantivy ? ENGINE_TARGETS[kind] : undefined,
            note: `${agreement}; ${ours.segments} segments, and the peer's ${theirs.segments}; queries are parsed ahead`,
          };
          add({ ...row, unit: 'µs', better: 'lower' }, microseconds(ours), microseconds(theirs));
          if (peer !== tantivy) continue;
          const unequal = { work: `${row.work}, which Shoal alone also parses`, peer: peer.name };
          add({ ...unequal, unit: 'µs', better: 'lower' }, microseconds(withParsing), microseconds(theirs));
        }
      }
    }
  }).finally(() => engine.close());
}
