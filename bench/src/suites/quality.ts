import { basename } from 'node:path';
import { TEXT_ALGORITHMS } from '@shoal/core';
import { Option } from 'commander';
import { countFlag } from '../flag-values.js';
import { benchRelevance } from '../relevance/index.js';
import { readJudgedSet } from '../relevance/judged-set.js';
import { benchScorers } from '../relevance/scorers.js';
import { CONFIDENCE_SUITES, type ConfidenceOptions } from '../routing/suites.js';
import { dataSet, present, type Suite } from '../suite.js';

const SETS = new Option('--sets <folders...>', 'judged sets for the keyword scorers and learned fusion').default(
  ['scifact', 'cranfield', 'cisi'].map(dataSet),
);
const CLINC = new Option('--clinc <file>', "CLINC150's data_full.json").default(dataSet('clinc150/data_full.json'));
const DIAGRAMS = new Option('--diagrams <folder>', 'where routing and learned write their reliability diagrams');
const SERVER = new Option('--server <url>', 'for routing and learned, a server that may hold the sets already');
const ON_REQUEST = { byDefault: false, targets: [] };

const scorers: Suite<{ sets: string[] }> = {
  ...ON_REQUEST,
  summary: 'each keyword scorer on judged sets',
  flags: [SETS],
  async run({ scratch }, { sets }) {
    const judged = await Promise.all(sets.map((folder) => readJudgedSet(present(folder, '--sets'))));
    const rows = await benchScorers(scratch, judged);
    const line = (name: string, cells: readonly string[]): string =>
      [name, ...cells].map((cell) => cell.padEnd(12)).join('');
    console.log(`\n${line('nDCG@10', TEXT_ALGORITHMS)}`);
    for (const [index, row] of rows.entries()) {
      const figures = row.map((ndcg) => ndcg.toFixed(4));
      console.log(line(basename(sets[index]), figures));
    }
  },
};

const relevance: Suite<{ judged: string }> = {
  ...ON_REQUEST,
  summary: 'every kind of search on a judged set, on 1 shard and on 4',
  flags: [new Option('--judged <folder>', "a judged set in BEIR's layout").default(dataSet('scifact'))],
  async run({ scratch }, { judged }) {
    const rows = await benchRelevance(scratch, await readJudgedSet(present(judged, '--judged')));
    console.log(`\nnDCG@10 on ${basename(judged)}, and the queries whose hits or scores differ between 1 shard and 4`);
    for (const { search, ndcg, differing } of rows)
      console.log(`  ${search.padEnd(14)} ${ndcg.toFixed(4)}  ${differing}`);
    if (rows.some(({ differing }) => differing > 0)) throw new Error('sharding changed a result');
  },
};

const routing: Suite<ConfidenceOptions> = {
  ...ON_REQUEST,
  summary: "a router's accuracy and calibration on CLINC150",
  flags: [
    CLINC,
    countFlag('--intents <n>', 'its intents to route; with fewer than all, the test splits are left alone', 150),
    DIAGRAMS,
    SERVER,
  ],
  run: ({ scratch }, flags) => CONFIDENCE_SUITES.routing(flags, scratch),
};

const routeSpeed: Suite<ConfidenceOptions> = {
  ...ON_REQUEST,
  summary: 'the time that a large router adds to embedding',
  flags: [CLINC, countFlag('--routes <n>', 'routes of the router that is timed', 1000)],
  run: ({ scratch }, flags) => CONFIDENCE_SUITES['route-speed'](flags, scratch),
};

const learned: Suite<ConfidenceOptions> = {
  ...ON_REQUEST,
  summary: 'learned fusion and its calibration on judged sets',
  flags: [SETS, DIAGRAMS, SERVER],
  run: ({ scratch }, flags) => CONFIDENCE_SUITES.learned(flags, scratch),
};

export const QUALITY_SUITES: Record<string, Suite> = {
  scorers,
  relevance,
  routing,
  'route-speed': routeSpeed,
  learned,
};
