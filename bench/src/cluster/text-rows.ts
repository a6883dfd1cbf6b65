import { gatherRounds, type AddRound } from '../comparison.js';
import { startLanceDb, startMiniSearch, startTantivy, type TextPeer } from '../peers/text-peers.js';
import { showFigure } from '../report/table.js';
import { RunningServer, type BenchDocument } from '../running-server.js';
import type { SuiteContext } from '../suite.js';
import { compareDisk } from './disk-row.js';
import { compareDuringIngest } from './during-ingest-row.js';
import { compareLanceDb, compareMiniSearch, keywordQueries, timeShoal, type KeywordQueries } from './keyword-rows.js';
import { COLLECTION } from './searches.js';
import { warmUpWrites } from './warm-up.js';

const FED = {
  shoal:
    'Shoal through HTTP in batches of 500, two in flight, each synced and searchable, after as much other text in a collection that is then deleted',
  ingestLance:
    'LanceDB in process, from an Arrow table made ahead: one createTable, then a full-text index with positions, until it is built',
  ingestTantivy: 'tantivy in process with positions, from documents made ahead, until one commit is searchable',
};

interface Bench {
  attempt: SuiteContext['attempt'];
  documents: BenchDocument[];
  queries: KeywordQueries;
  /** Missing if it could not be started. */
  peers: Partial<Record<'tantivy' | 'lance' | 'mini', TextPeer>>;
  add: AddRound;
}

/** One fresh server gives every row a round. Each piece of Shoal's work is followed at once by the peers'. */
async function measureRound(server: RunningServer, { attempt, documents, queries, peers, add }: Bench): Promise<void> {
  const { tantivy, lance, mini } = peers;
  const fresh = showFigure(await warmUpWrites(server, documents));
  const rate = documents.length / (await server.ingest(COLLECTION, documents));
  await server.settle();
  const compareIngest = async (peer: TextPeer, target: 'ingestLance' | 'ingestTantivy'): Promise<void> => {
    const work = `ingest of ${documents.length.toLocaleString('en')} documents, without embeddings`;
    const row = {
      work,
      peer: peer.name,
      target,
      note: `${FED.shoal} (${fresh} documents/s on the fresh server). ${FED[target]}`,
    };
    add({ ...row, unit: 'documents/s', better: 'higher' }, rate, await peer.ingest());
  };
  if (tantivy) await attempt(() => compareIngest(tantivy, 'ingestTantivy'));
  if (lance) await attempt(() => compareIngest(lance, 'ingestLance'));
  compareDisk(server.data, documents, add);

  const ours = await timeShoal(server, queries);
  if (lance) await attempt(() => compareLanceDb(ours, lance, queries, add));
  if (mini) await attempt(() => compareMiniSearch(ours, mini, add));
  await compareDuringIngest(server, { documents, queries: queries.log }, add);
}

/** Ingest, disk and keyword search of a whole cluster with its default settings. */
export async function benchText(context: SuiteContext): Promise<void> {
  const { scratch, rounds, report, attempt } = context;
  const log = context.queries().OR;
  const documents = await context.documents();
  const queries = keywordQueries(documents, log);
  // The first ingest is not timed: it warms tantivy and LanceDB up, and gives MiniSearch its one index.
  const [tantivy, lance, mini] = await Promise.all(
    [startTantivy, startLanceDb, startMiniSearch].map((start) =>
      attempt(async () => {
        const peer = await start(context, { documents, queries });
        await peer.ingest();
        return peer;
      }),
    ),
  );
  await gatherRounds(report, async (add) => {
    const bench: Bench = { attempt, documents, queries, peers: { tantivy, lance, mini }, add };
    for (let round = 1; round <= rounds; round++) {
      console.error(`Round ${round} of ${rounds}`);
      await RunningServer.use({ scratch, flags: [], embedding: false }, (server) => measureRound(server, bench));
    }
  });
}
