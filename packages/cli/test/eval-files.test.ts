import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import t from 'tap';
import { scratchFolder } from '../../../test/support/server.ts';
import { readJudgedQueries } from '../dist/eval/judged-files.js';
import { reportPage, trecRun } from '../dist/eval/report.js';
import { readLabelledTexts } from '../dist/eval/router-evaluation.js';

const folder = scratchFolder(t);
function file(name, content) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

const QUERIES =
  '{"_id": "51", "text": "crème brûlée"}\n{"_id": 52, "text": "tea"}\n{"_id": "53", "text": "unjudged"}\n';
const QRELS = 'query-id\tcorpus-id\tscore\n51\tDoc-A\t2\n51\tb\t0\n52\tc\t-1\n';
const expected = [
  { id: '51', text: 'crème brûlée', grades: new Map([['doc-a', 2]]) },
  { id: '52', text: 'tea', grades: new Map() },
];

t.test("BEIR's and TREC's files give the same queries", async (t) => {
  const topics =
    '<top>\n<num> Number: 051\n<title> Topic: crème\nbrûlée\n\n<desc> More\n</top>\n<top><num>52</num><title>tea</title></top>';
  for (const queries of [QUERIES, topics, '51\tcrème brûlée\n52\ttea']) {
    for (const qrels of [QRELS, '51 0 Doc-A 2\n51  0 b 0\n52\tQ0\tc\t-1']) {
      t.strictSame(await readJudgedQueries(file('queries', queries), file('qrels', qrels)), expected);
    }
  }
});

t.test('files as people save them give the same queries', async (t) => {
  const windows = (text) => `\ufeff${text.replaceAll('\n', '\r\n\r\n')}`;
  for (const [suffix, save] of [
    ['', windows],
    ['', (text) => text.replaceAll('\n', '\r')],
    ['', (text) => Buffer.from(windows(text), 'utf16le')],
    ['.gz', gzipSync],
  ]) {
    t.strictSame(
      await readJudgedQueries(file(`queries${suffix}`, save(QUERIES)), file(`qrels${suffix}`, save(QRELS))),
      expected,
    );
  }
});

t.test('a file that is wrong is named, with its line', async (t) => {
  const read = (queries, qrels, name = 'queries') => readJudgedQueries(file(name, queries), file('qrels', qrels));
  await t.rejects(read(QUERIES, `${QRELS}51\td\thigh`), /qrels:5: expected a judgment/);
  await t.rejects(read(QUERIES, `${QRELS}99\td\t1`), /qrels:5: .*queries has no text for query 99/);
  await t.rejects(read(`${QUERIES}{"_id": `, QRELS), /queries:4: not JSON/);
  await t.rejects(read(QUERIES, '51 0 a 0'), /no document is relevant/);
  await t.rejects(read(gzipSync(QUERIES).subarray(0, 30), QRELS, 'cut.gz'), /cannot read .*cut.gz/);
  await t.rejects(readJudgedQueries(join(folder, 'absent.gz'), ''), /cannot read .*absent.gz: ENOENT/);
});

t.test('labelled texts are read from lines, an array or a training request', async (t) => {
  const examples = [
    { text: 'a', route: 'billing' },
    { text: 'b', route: null },
  ];
  for (const content of [
    examples.map((each) => JSON.stringify(each)).join('\n'),
    JSON.stringify(examples, null, 2),
    JSON.stringify({ examples }),
  ]) {
    t.strictSame(await readLabelledTexts(file('examples', content)), examples);
  }
  await t.rejects(
    readLabelledTexts(file('examples', '{"text": "a", "label": "x"}')),
    /examples:1: expected an object with text and route/,
  );
});

t.test('names stay text in a report, and one column in a run', async (t) => {
  const name = '</title><script>"x"';
  const reliability = { title: name, calibrationError: 0, bins: [] };
  const page = reportPage({ title: name, table: { headings: [name], rows: [[name]] }, notes: [name], reliability });
  t.notMatch(page, /<script|"x"/);
  t.equal(trecRun('bm25', [{ id: 'q 1', hits: [{ key: 'my\tnote', score: 1.5 }] }]), 'q%201 Q0 my%09note 1 1.5 bm25\n');
});
