import { benchCollections } from '../collections/index.js';
import { installPython } from '../peers/installation.js';
import type { Suite } from '../suite.js';
import { benchText } from '../text/index.js';

const text: Suite = {
  summary: 'ingest and keyword search beside tantivy',
  byDefault: true,
  targets: [],
  flags: [],
  async run({ cache, scratch, rounds, documents, queries, report }) {
    const python = installPython(cache, 'tantivy');
    (await benchText({ python, scratch, documents: await documents(), queries: queries(), rounds })).forEach(report);
  },
};

const collections: Suite = {
  summary: 'pages and exports, on the corpus and on ten times as much',
  byDefault: false,
  targets: [],
  flags: [],
  run: async ({ scratch, documents }) => benchCollections({ scratch, documents: await documents(), times: 10 }),
};

export const TEXT_SUITES: Record<string, Suite> = { text, collections };
