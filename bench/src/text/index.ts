import { mkdtemp, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { median, type Comparison } from '../comparison.js';
import { PythonPeer } from '../python-peer.js';
import { RunningServer, type BenchDocument } from '../running-server.js';
import { QUERY_KINDS, type QueryKind } from './corpus.js';
import { Engine, type SearchRun } from './engine.js';
import { ExpansionBench } from './expansions.js';

export interface TextBenchOptions {
  python: string;
  scratch: string;
  documents: BenchDocument[];
  queries: Record<QueryKind, string[]>;
  rounds: number;
}

const PASSES = 30;
/** tantivy rounds document lengths to a byte and breaks ties otherwise, so the hits cannot all be the same. */
const LEAST_AGREEMENT = 0.85;

function agreement(ours: SearchRun, theirs: SearchRun): number {
  const shared = theirs.keys.flatMap((keys, query) => keys.filter((key) => ours.keys[query].includes(key)));
  return shared.length / Math.max(theirs.keys.flat().length, ours.keys.flat().length);
}

/** The median microseconds of a query, one at a time, after a pass to warm up. */
async function searchThroughHttp(server: RunningServer, queries: string[]): Promise<number> {
  const times: number[] = [];
  for (let pass = 0; pass < 10; pass++) {
    for (const query of queries) {
      const started = performance.now();
      await server.call('/v1/fts', { collection: 'bench', query, algorithm: 'bm25', limit: 10 });
      if (pass > 0) times.push(1000 * (performance.now() - started));
    }
  }
  return median(times);
}

/** Ingest and BM25 top 10 beside tantivy. */
export async function benchText({
  python,
  scratch,
  documents,
  queries,
  rounds,
}: TextBenchOptions): Promise<Comparison[]> {
  const workFile = join(scratch, 'text.json');
  await writeFile(workFile, JSON.stringify({ documents, queries }));
  const peer = new PythonPeer(python, 'tantivy_peer.py', [workFile]);
  const engine = await Engine.build(join(scratch, 'shard'), documents);
  try {
    const name = `tantivy ${await peer.ask<string>('version')}`;
    const comparison = (work: string, unit: string, better: Comparison['better']): Comparison => {
      return { work, unit, better, peer: name, shoal: [], theirs: [] };
    };
    const ingest = comparison(`ingest, ${documents.length.toLocaleString('en')} documents`, 'documents/s', 'higher');
    ingest.note = 'Shoal through HTTP, each batch synced and searchable; tantivy in process, with one commit';
    const searches = (Object.keys(QUERY_KINDS) as QueryKind[]).map((kind) => {
      const work = `BM25 top 10, engine on one thread, ${queries[kind].length} ${kind} queries`;
      return { kind, search: comparison(work, 'µs', 'lower') };
    });
    const expansions = new ExpansionBench();
    const served = comparison('BM25 top 10 with documents, through HTTP and the cluster', 'µs', 'lower');
    served.note = "Shoal's median, on its default workers and shards, beside the peer's mean in process";

    for (let round = 0; round < rounds; round++) {
      await RunningServer.use({ scratch, flags: [], embedding: false }, async (server) => {
        ingest.shoal.push(documents.length / (await server.ingest('bench', documents)));
        await expansions.addRound(server, queries.OR);
        served.shoal.push(await searchThroughHttp(server, queries.OR));
      });
      const indexed = await peer.ask<{ seconds: number; documents: number }>(
        `ingest ${await mkdtemp(join(scratch, 'peer-'))}`,
      );
      ingest.theirs.push(indexed.documents / indexed.seconds);

      for (const { kind, search } of searches) {
        const microseconds = ({ seconds }: SearchRun): number => (1e6 * seconds) / PASSES / queries[kind].length;
        engine.search(queries[kind], PASSES);
        const ours = engine.search(queries[kind], PASSES);
        await peer.ask(`search ${kind} ${PASSES}`);
        const theirs = await peer.ask<SearchRun>(`search ${kind} ${PASSES}`);
        search.shoal.push(microseconds(ours));
        search.theirs.push(microseconds(theirs));
        if (kind === 'OR') served.theirs.push(microseconds(theirs));

        const same = agreement(ours, theirs);
        if (same < LEAST_AGREEMENT) throw new Error(`only ${same.toFixed(3)} of the ${kind} hits are tantivy's`);
        search.note = `${same.toFixed(3)} of the hits are the same; ${ours.segments} segments, and tantivy's ${theirs.segments}`;
      }
    }
    return [ingest, ...searches.map(({ search }) => search), served, ...expansions.comparisons];
  } finally {
    await Promise.all([peer.close(), engine.close()]);
  }
}
