/** MiniSearch in this process. Arguments: where it is installed, and the work as JSON. */
import { readFileSync } from 'node:fs';
import { answer, load, timeEach } from './commands.js';

const MiniSearch = load('minisearch');
const { documents, queries } = JSON.parse(readFileSync(process.argv[3], 'utf8'));
const index = new MiniSearch({ idField: 'key', fields: ['content'], storeFields: ['key', 'content'] });

await answer({
  version: () => JSON.parse(readFileSync(`${process.argv[2]}/node_modules/minisearch/package.json`)).version,

  ingest() {
    const started = performance.now();
    index.addAll(documents);
    return { seconds: (performance.now() - started) / 1000, documents: index.documentCount };
  },

  // It has no limit: it scores and sorts every match.
  keyword: (list) => timeEach(queries[list], (query) => index.search(query).slice(0, 10)),
});
