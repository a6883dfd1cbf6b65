import { benchHybrid } from '../cluster/hybrid-row.js';
import { benchText } from '../cluster/text-rows.js';
import { benchCollections } from '../collections/index.js';
import { countFlag } from '../flag-values.js';
import type { Suite } from '../suite.js';
import { benchEngine, ENGINE_TARGETS } from '../text/engine-rows.js';
import { benchExpansions } from '../text/expansions.js';

const engine: Suite = {
  summary: 'BM25 on one thread, beside tantivy and Lucene',
  byDefault: true,
  targets: Object.values(ENGINE_TARGETS),
  flags: [],
  run: benchEngine,
};

const text: Suite = {
  summary: 'ingest, disk and keyword search through HTTP, beside LanceDB, MiniSearch and tantivy',
  byDefault: true,
  targets: [
    'keywordNewLance',
    'keywordRepeatedLance',
    'keywordNewMini',
    'keywordRepeatedMini',
    'ingestLance',
    'ingestTantivy',
    'disk',
    'searchDuringIngest',
  ],
  flags: [],
  run: benchText,
};

const hybrid: Suite<{ hybridDocuments: number }> = {
  summary: "hybrid search with the query's vector at hand, beside LanceDB",
  byDefault: true,
  targets: ['hybrid'],
  flags: [countFlag('--hybrid-documents <n>', 'dictionary entries that are given a vector', 200_000)],
  run: (context, flags) => benchHybrid(context, flags.hybridDocuments),
};

const expansions: Suite = {
  summary: 'fuzzy and prefix queries beside plain ones',
  byDefault: false,
  targets: [],
  flags: [],
  run: benchExpansions,
};

const collections: Suite = {
  summary: 'pages and exports, on the corpus and on ten times as much',
  byDefault: false,
  targets: [],
  flags: [],
  run: async ({ scratch, documents }) => benchCollections({ scratch, documents: await documents(), times: 10 }),
};

export const TEXT_SUITES: Record<string, Suite> = { engine, text, hybrid, expansions, collections };
