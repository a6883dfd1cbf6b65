import { ShoalError } from '@shoal/core';
import fc from 'fast-check';
import t from 'tap';
import { csvRows } from '../dist/import/csv-rows.js';
import { ndjsonRows } from '../dist/import/ndjson-rows.js';

/** Each row as `[line, key, text, meta]` or `[line, error]`, then what ended the file, if anything did. */
async function read(reader, text, options = {}) {
  async function* pieces() {
    for (let at = 0; at < text.length; at += 7) yield text.slice(at, at + 7);
  }
  const rows = [];
  try {
    for await (const { line, error, document } of reader(pieces(), options))
      rows.push(error ? [line, error] : [line, document.key, document.contentMd, Object.fromEntries(document.meta)]);
  } catch (error) {
    if (!(error instanceof ShoalError)) throw error;
    rows.push(error.message);
  }
  return rows;
}

t.test('a CSV as people save it gives the rows of a clean one', async (t) => {
  const expected = [
    ['007', 'a, "b"\nc', { price: ['1,50'] }],
    ['k', '5" disk', {}],
  ];
  const saved = (d) => `id${d}text${d}price\n007${d}"a, ""b""\nc"${d}"1,50"\nk${d}5" disk${d}\n`;
  const files = [
    ...[',', ';', '\t', '|', ', '].map(saved),
    `sep=;\n${saved(';')}`,
    `Price list, 2024\n\n;;\n${saved(';')};;\n\n`,
    saved(',').replace('id,text', '" ID ",Text').trimEnd(),
    saved(',').replace('\nk', '\n\n,,\nid,text,price\nk'),
    saved(',').replace('price\n', 'price,,\n').replace('50"', '50",,'),
  ];
  for (const file of files)
    t.strictSame(
      (await read(csvRows, file)).map((row) => row.slice(1)),
      expected,
      JSON.stringify(file),
    );
});

t.test('columns are chosen by name, and several texts are joined', async (t) => {
  const options = { keyColumn: 'SKU', textColumn: ['name', 'about'] };
  t.strictSame(await read(csvRows, 'about,sku,name,tag,tag,\nb,1,a,x,y,z', options), [
    [2, '1', 'a\n\nb', { tag: ['x', 'y'], 'column 6': ['z'] }],
  ]);
  t.match(await read(csvRows, 'Title\nsku;name\n1;a'), [/no key or id .*--key-column.*line 2 has: sku, name/]);
  t.match(await read(csvRows, 'sku,name\n', options), [/no about/]);
  t.strictSame(await read(csvRows, '\n'), ['it has no header']);
});

t.test("a column's name may have a line break", async (t) => {
  const header = 'id;text;"unit\nprice"\n';
  t.strictSame(await read(csvRows, `Title\n${header}1;a;2\n${header}`), [[4, '1', 'a', { 'unit price': ['2'] }]]);
});

t.test('a wrong row of a CSV fails alone, with its line', async (t) => {
  t.match(await read(csvRows, 'Title\nid,text\n1,"a\nb"\n2,a,b\nTotal\n3,c\n4,"open\n5,d'), [
    [3, '1'],
    [5, /3 columns, and the header has 2: put quotes/],
    [6, /1 columns/],
    [7, '3'],
    'line 8: a quote opens and never closes',
  ]);
  t.match(await read(csvRows, 'id,text\n1,"open\n2,b\n3,"c"\n4,d'), [
    [2, /not closed, and runs on to line 4/],
    [5, '4'],
  ]);
});

t.test('NDJSON takes exports and plain records, and a wrong line fails alone', async (t) => {
  const lines = [
    '{"id":"c|a|en","key":"a","lang":"en","meta":{"tag":["x"]},"contentMd":"A","addedAt":1,"version":2}',
    '',
    '{"id":7,"body":"B","by":{"name":"n","__proto__":"p"},"tags":[1,true],"none":null}',
    '{"id":12345678901234567890,"text":""}',
    '{"id":',
    '{"key":"k"}',
    `{"id":1,"text":"","${'n'.repeat(2000)}":[{"a":1}]}`,
    '{"id":1,"text":"","vector":[[1]]}',
  ];
  const rows = await read(ndjsonRows, lines.join('\n'));
  t.strictSame(rows.slice(0, 2), [
    [1, 'a', 'A', { tag: ['x'] }],
    [3, '7', 'B', { 'by.name': ['n'], 'by.__proto__': ['p'], tags: ['1', 'true'] }],
  ]);
  t.match(rows.slice(2), [
    [4, /too large a number/],
    [5, /invalid JSON/],
    [6, /--text-column/],
    [7, /over 1024 characters/],
    [8, /vector must be a list of numbers/],
  ]);
  t.match(await read(ndjsonRows, '[\n{"id":1}]'), [/line 1 begins JSON, not NDJSON/]);
});

t.test('no text crashes a reader, and rows come in the order of their lines', async (t) => {
  const texts = fc.array(fc.constantFrom(...'id text , ; " "" \n \t { } [ ] : "id" "text" 1 null'.split(' '), ' '), {
    maxLength: 40,
    size: 'max',
  });
  const isInOrder = async (reader, text) => {
    const lines = (await read(reader, text)).filter(Array.isArray).map(([line]) => line);
    return lines.every((line, at) => line > (lines[at - 1] ?? 0) && line <= text.split('\n').length);
  };
  const property = fc.asyncProperty(
    texts,
    async (parts) => (await isInOrder(csvRows, `id,text\n${parts.join('')}`)) && isInOrder(ndjsonRows, parts.join('')),
  );
  await t.resolves(fc.assert(property, { seed: 7, numRuns: 300 }));
});
