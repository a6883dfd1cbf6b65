import { createReadStream, readdirSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { testData } from '../../../test/support/test-data.js';
import { DumpReader } from '../dist/index.js';
import { readAll } from './support/dumps.js';

const { path, skip } = testData('wiki');
const reader = new DumpReader({ threads: 2 });
t.teardown(() => reader.close());

async function read(name, highWaterMark = 65_536) {
  const result = await readAll(reader, createReadStream(join(path, name), { highWaterMark }), { skipRedirects: true });
  const ofKind = (kind) => result.pages.filter((page) => page.kind === kind);
  return { ...result, articles: ofKind('article'), failed: ofKind('failed') };
}

const COUNTS = [
  ['enwiki.xml.bz2', 206, 106],
  ['enwiki-multistream.xml.bz2', 206, 106],
  ['itwiki-multistream.xml.bz2', 747, 608],
  ['elwiki-multistream.xml.bz2', 17, 16],
  ['bgwiki-utf16.xml.bz2', 3, 1],
  ['enwiki-2009.xml', 4, 2],
  ['enwiki-table-markup.xml.bz2', 5, 5],
  ['zhwiki.xml.bz2', 33, 23],
];

for (const [name, pages, articles] of COUNTS) {
  t.test(`${name} gives ${pages} pages, ${articles} of them articles`, { skip }, async (t) => {
    const result = await read(name);
    t.same(
      [result.pages.length, result.articles.length, result.failed, result.error],
      [pages, articles, [], undefined],
    );
  });
}

t.test('an interrupted download keeps its whole pages and reports the cut', { skip }, async (t) => {
  const { pages, articles, error } = await read('jawiki-truncated.xml.gz');
  t.same([pages.length, articles.length], [238, 189]);
  t.match(error, { code: 'invalid', message: /cut short.*after page 238/ });
});

t.test('articles in 18 languages convert with no template, link or reference left', { skip }, async (t) => {
  const names = readdirSync(join(path, 'languages'));
  t.equal(names.length, 18);
  for (const name of names) {
    const { articles, failed, error } = await read(join('languages', name));
    const debris = articles.filter(({ markdown }) =>
      /\{\{|\[\[|<\/?ref|\|thumb/.test(markdown.replace(/\$[^$]+\$/g, '')),
    );
    t.same([articles.length > 0, failed, error, debris.map(({ title }) => title)], [true, [], undefined, []], name);
  }
});

t.test('one stream and many give the same pages, and Apollo 11 reads as prose', { skip }, async (t) => {
  const { articles } = await read('enwiki.xml.bz2', 1021);
  t.strictSame((await read('enwiki-multistream.xml.bz2', 1 << 22)).articles, articles);
  const { markdown } = articles.find(({ key }) => key === 'apollo-11');
  t.match(markdown, /^# Apollo 11\n\n\*\*Apollo 11\*\* was /);
  t.match(markdown, '47.5 lb');
  t.notMatch(markdown, /\{\{|\[\[|<ref|```|## References/);
});
