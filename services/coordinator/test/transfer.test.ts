import { deepStrictEqual } from 'node:assert';
import { tmpdir } from 'node:os';
import fc from 'fast-check';
import t from 'tap';
import yauzl from 'yauzl';
import { histogram } from '../dist/operations/collections/histograms.js';
import { importRecords } from '../dist/transfer/import-records.js';
import { JsonRecords } from '../dist/transfer/json-records.js';
import { entriesOf } from '../dist/transfer/zip-layout.js';
import { writeZip } from '../dist/transfer/zip-writer.js';

async function all(items) {
  const found = [];
  for await (const item of items) found.push(item);
  return found;
}
const zipOf = async (entries) => Buffer.concat(await all(writeZip([entries], tmpdir())));
const recordsOf = async (bytes) => (await all(importRecords([bytes], tmpdir()))).flat();
const entry = (name, text = name) => ({ name, data: Buffer.from(text), modified: 0 });

t.test('objects are found wherever the chunks end, on lines, indented or in an array', async (t) => {
  const text = fc.string({ unit: fc.constantFrom('"', '\\', '{', '}', ']', '\n', 'é', '😀') });
  const objects = fc.array(fc.record({ key: text, meta: fc.record({ tags: fc.array(text) }) }), { maxLength: 5 });
  const property = fc.property(objects, fc.nat(2), fc.integer({ min: 1, max: 20 }), (wanted, form, step) => {
    const lines = wanted.map((each) => JSON.stringify(each, null, 2 * form)).join('\n');
    const bytes = Buffer.from(form === 2 ? JSON.stringify(wanted) : lines);
    const [reader, records] = [new JsonRecords(), []];
    for (let at = 0; at < bytes.length; at += step) records.push(...reader.take(bytes.subarray(at, at + step)));
    deepStrictEqual(
      [...records, ...reader.end()].map(({ fields }) => JSON.stringify(fields)),
      wanted.map((each) => JSON.stringify(each)),
    );
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 6, numRuns: 200 }));
});

t.test('a file that is cut short says so', async (t) => {
  t.match(await recordsOf(Buffer.from('{"a":[1\n{"b":2}\n{"c"')), [
    { flaw: /cut short/ },
    { fields: { b: 2 } },
    { place: 'line 3' },
  ]);
  t.match(await recordsOf(Buffer.from('[{"a":1},')), [{ fields: { a: 1 } }, { flaw: /ends inside its array/ }]);
});

t.test('an archive of more than 65,535 entries is read by another implementation', async (t) => {
  const zip = await yauzl.fromBufferPromise(
    await zipOf(Array.from({ length: 66_000 }, (_, n) => entry(`${n}.en.md`, ''))),
  );
  t.equal(zip.entryCount, 66_000);
  t.equal((await zip.eachEntry().next()).value.fileName, '0.en.md');
});

t.test(
  'an archive without details gives keys and languages by its names, less the folder that they share',
  async (t) => {
    const names = ['blog/a.b.en.md', 'blog/old/a.b.en.md', '__MACOSX/blog/._a.b.en.md', 'blog/logo.png'];
    t.strictSame(await recordsOf(await zipOf(names.map((name) => entry(name)))), [
      { place: names[0], fields: { key: 'a.b', lang: 'en', contentMd: names[0] } },
      { place: names[1], fields: { key: 'old/a.b', lang: 'en', contentMd: names[1] } },
      { place: names[3], flaw: 'its name is not {key}.{lang}.md' },
    ]);
  },
);

t.test('damage to the content or the details of an entry is reported', async (t) => {
  const document = {
    id: 'a|en',
    key: 'a',
    lang: 'en',
    meta: [['tag', ['draft']]],
    content: 'quokka',
    addedAt: 1,
    updatedAt: 1,
  };
  for (const word of ['quokka', 'draft']) {
    const zip = await zipOf(entriesOf('blog', document));
    zip[zip.indexOf(word)] ^= 1;
    t.match(await recordsOf(zip), [{ place: 'a.en.md', flaw: /checksum/ }]);
  }
});

t.test('weeks are named as ISO 8601 does, across the ends of years', async (t) => {
  const weeks = {
    '1970-01-01': '1970-W01',
    '2021-01-03': '2020-W53',
    '2024-12-30': '2025-W01',
    '2027-01-01': '2026-W53',
  };
  const days = Object.keys(weeks).map((date) => [Date.parse(date) / 86_400_000, 1]);
  t.strictSame(
    histogram(days, 'week').map(({ key }) => key),
    Object.values(weeks),
  );
  t.hasStrict(
    histogram(
      [
        [0, 1],
        [364, 2],
        [0, 1],
      ],
      'year',
    ),
    [{ key: '1970', from: 0, to: 365 * 86_400, count: 4 }],
  );
});
