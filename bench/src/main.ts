import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { availableParallelism, cpus } from 'node:os';
import { basename, join } from 'node:path';
import { cacheFolder, prepareNativeParts } from '@shoal/cli';
import { TEXT_ALGORITHMS, messageOf } from '@shoal/core';
import { Argument, program } from 'commander';
import { benchCollections } from './collections/index.js';
import { showComparison, type Comparison } from './comparison.js';
import { benchGrowth } from './dumps/growth.js';
import { benchDumps } from './dumps/index.js';
import { positive } from './flag-values.js';
import { installPeers } from './python-peer.js';
import { benchRelevance } from './relevance/index.js';
import { readJudgedSet } from './relevance/judged-set.js';
import { benchScorers } from './relevance/scorers.js';
import { CONFIDENCE_SUITES, type ConfidenceOptions } from './routing/suites.js';
import { fetchDictionaries, readDictionaries, readQueries } from './text/corpus.js';
import { benchText } from './text/index.js';
import { benchVectors } from './vectors/index.js';

interface Options extends ConfidenceOptions {
  dictionaries?: string;
  queries: string;
  judged: string;
  vectors: number;
  plot?: string;
  rounds: number;
  entries?: number;
  dumps: string[];
  dumpSizes: string[];
  shapes: number;
}

const cache = join(cacheFolder(), 'bench');
const data = process.env.SHOAL_TEST_DATA ?? '../shared/data';
const JUDGED_SETS = ['scifact', 'cranfield', 'cisi'].map((name) => join(data, name));
const DUMPS = ['enwiki', 'itwiki'].map((name) => join(data, `wiki/${name}-multistream.xml.bz2`));

function present(path: string, flag: string): string {
  if (!existsSync(path)) throw new Error(`${path} is missing: pass ${flag} (docs/performance.md says where to get it)`);
  return path;
}

function print(comparisons: Comparison[]): void {
  for (const comparison of comparisons) console.log(`\n${showComparison(comparison)}`);
}

const SUITES: Record<string, (options: Options, scratch: string) => Promise<void>> = {
  async text({ dictionaries, queries: file, rounds }, scratch) {
    const queries = readQueries(present(file, '--queries'));
    const documents = readDictionaries(dictionaries ?? (await fetchDictionaries(cache)));
    print(await benchText({ python: installPeers(cache), scratch, documents, queries, rounds }));
  },

  async vectors({ vectors: count, rounds, plot }, scratch) {
    const { faiss } = await prepareNativeParts({ localModel: false });
    if ('missing' in faiss) throw new Error(faiss.missing);
    const python = installPeers(cache);
    console.log(`\n${await benchVectors({ python, scratch, faissAddon: faiss.path, count, rounds, plot })}`);
  },

  async dumps({ dumps, dumpSizes }, scratch) {
    const sources = dumps.map((path) => present(path, '--dumps'));
    await benchDumps({ sources, sizes: dumpSizes.map(positive), cache, scratch });
  },

  async collections({ dictionaries, entries }, scratch) {
    const documents = readDictionaries(dictionaries ?? (await fetchDictionaries(cache))).slice(0, entries);
    await benchCollections({ scratch, documents, times: 10 });
  },

  parsers: ({ shapes }) => benchGrowth(shapes, 1),

  async scorers({ sets }, scratch) {
    const judged = await Promise.all(sets.map((folder) => readJudgedSet(present(folder, '--sets'))));
    const rows = await benchScorers(scratch, judged);
    const line = (name: string, cells: readonly string[]): string =>
      [name, ...cells].map((cell) => cell.padEnd(12)).join('');
    console.log(`\n${line('nDCG@10', TEXT_ALGORITHMS)}`);
    for (const [index, row] of rows.entries())
      console.log(
        line(
          basename(sets[index]),
          row.map((ndcg) => ndcg.toFixed(4)),
        ),
      );
  },

  ...CONFIDENCE_SUITES,

  async relevance({ judged }, scratch) {
    const rows = await benchRelevance(scratch, await readJudgedSet(present(judged, '--judged')));
    console.log(`\nnDCG@10 on ${basename(judged)}, and the queries whose hits or scores differ between 1 shard and 4`);
    for (const { search, ndcg, differing } of rows)
      console.log(`  ${search.padEnd(14)} ${ndcg.toFixed(4)}  ${differing}`);
    if (rows.some(({ differing }) => differing > 0)) throw new Error('sharding changed a result');
  },
};

await program
  .name('npm run bench --')
  .description('Measures Shoal beside its peers, which it installs into the per-user cache')
  .addArgument(new Argument('[suites...]').choices(Object.keys(SUITES)).default(['text', 'vectors']))
  .option('--dictionaries <folder>', "dictd files (default: fetched from Debian's packages)")
  .option('--queries <file>', "search-benchmark-game's queries.txt", join(data, 'query-log/queries.txt'))
  .option('--judged <folder>', "a judged set in BEIR's layout", join(data, 'scifact'))
  .option('--sets <folders...>', 'judged sets for the keyword scorers and learned fusion', JUDGED_SETS)
  .option('--clinc <file>', "CLINC150's data_full.json", join(data, 'clinc150/data_full.json'))
  .option('--intents <n>', 'its intents to route; with fewer than all, the test splits are left alone', positive, 150)
  .option('--routes <n>', 'routes of the router that is timed', positive, 1000)
  .option('--diagrams <folder>', 'where routing and learned write their reliability diagrams')
  .option('--server <url>', 'for routing and learned, a server that may hold the sets already')
  .option('--vectors <n>', 'vectors to search', positive, 200_000)
  .option('--plot <file>', "where to write the vector indexes' speed against recall, as SVG")
  .option('--dumps <files...>', 'bz2 dumps whose pages are copied into a large one', DUMPS)
  .option('--dump-sizes <megabytes...>', 'the XML to import', ['100', '1000'])
  .option('--shapes <n>', 'hostile inputs for each parser of dumps', positive, 200)
  .option('--entries <n>', 'dictionary entries in the smaller collection (default: all)', positive)
  .option('--rounds <n>', 'times that each side does each piece of work', positive, 3)
  .action(async (suites: string[], options: Options) => {
    console.log(`${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.version}`);
    await mkdir(cache, { recursive: true });
    // Not the system's temporary folder, which may be in memory, where a sync costs nothing.
    const scratch = await mkdtemp(join(cache, 'run-'));
    try {
      for (const suite of suites) await SUITES[suite](options, scratch);
    } catch (error) {
      console.error(`error: ${messageOf(error)}`);
      process.exitCode = 1;
    } finally {
      await rm(scratch, { recursive: true });
    }
  })
  .parseAsync();
