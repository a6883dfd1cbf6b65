/** LanceDB in this process. Arguments: where it is installed, the work as JSON, and perhaps a file of float32 vectors. */
import { readFileSync } from 'node:fs';
import { answer, load, timeEach } from './commands.js';

const arrow = load('apache-arrow');
const { connect, Index, makeArrowTable, rerankers } = load('@lancedb/lancedb');

const [, , , workFile, vectorFile] = process.argv;
const { documents, queries } = JSON.parse(readFileSync(workFile, 'utf8'));
const COLUMNS = ['key', 'content'];
const reranker = await rerankers.RRFReranker.create();

function vectorColumn() {
  const data = new Float32Array(readFileSync(vectorFile).buffer);
  const type = new arrow.FixedSizeList(
    data.length / documents.length,
    new arrow.Field('item', new arrow.Float32(), true),
  );
  const child = arrow.makeData({ type: new arrow.Float32(), data });
  return new arrow.Table({ vector: arrow.makeVector(arrow.makeData({ type, length: documents.length, child })) });
}

// Made ahead and written in one call, which is the quickest way in that LanceDB's documentation gives.
const texts = makeArrowTable(documents);
const rows = vectorFile ? texts.assign(vectorColumn()) : texts;
let table;

async function secondsOf(work) {
  const started = performance.now();
  await work();
  return (performance.now() - started) / 1000;
}

function topTen(query, scores) {
  return query
    .select([...COLUMNS, ...scores])
    .limit(10)
    .toArray();
}

const nearest = ({ vector }) => table.query().nearestTo(vector);

await answer({
  version: () => JSON.parse(readFileSync(`${process.argv[2]}/node_modules/@lancedb/lancedb/package.json`)).version,

  async ingest(folder) {
    table?.close();
    const database = await connect(folder);
    const seconds = await secondsOf(async () => {
      table = await database.createTable('bench', rows);
      await table.createIndex('content', { config: Index.fts({ withPosition: true }) });
    });
    await table.prewarmIndex('content_idx');
    return { seconds, documents: (await table.indexStats('content_idx')).numIndexedRows };
  },

  async indexVectors() {
    await table.createIndex('vector');
    await table.prewarmIndex('vector_idx');
    return (await table.indexStats('vector_idx')).indexType;
  },

  keyword: (list) => timeEach(queries[list], (query) => topTen(table.query().fullTextSearch(query), ['_score'])),

  nearest: (list) => timeEach(queries[list], (query) => topTen(nearest(query), ['_distance'])),

  hybrid: (list) =>
    timeEach(queries[list], (query) => topTen(nearest(query).fullTextSearch(query.text).rerank(reranker), [])),
});
