import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { Server, eventually } from './support/server.ts';
import { testData } from './support/test-data.ts';

const server = await Server.start(t);

const page = (title, text, { ns = 0, redirect = '' } = {}) =>
  `<page><title>${title}</title><ns>${ns}</ns><id>7</id>${redirect && `<redirect title="${redirect}" />`}<revision><id>8</id>
  <timestamp>2020-01-02T03:04:05Z</timestamp><contributor><ip>192.0.2.1</ip></contributor><text>${text}</text></revision></page>`;
const dump = (...pages) => `<mediawiki>${pages.join('\n')}</mediawiki>`;
const load = (collection, body, query = '') =>
  server.ok(`/v1/import-wiki?collection=${collection}&lang=en&${query}`, body);
const keysOf = (collection) => server.keys('/v1/search', { collection, limit: 1000 });

const mixed = dump(
  page('Sea otter', "The '''sea otter''' is {{convert|1.5|m}} long and eats [[sea urchin|urchins]].{{cn}}"),
  page('Otters', '#REDIRECT [[Sea otter]]', { redirect: 'Sea otter' }),
  page('Talk:Sea otter', 'Agreed.', { ns: 1 }),
  page('Nothing', ' '),
  page('Kelp', 'A seaweed.'),
);

t.test('every page is imported or counted as skipped', async (t) => {
  const skippedBy = { namespace: 1, redirect: 1, blank: 1 };
  const counts = { imported: 2, skipped: 3, failed: 0, skippedBy, errors: undefined, collection: 'mixed' };
  t.hasStrict(await load('mixed', mixed, 'skipRedirects=true'), counts);
  t.hasStrict(await server.ok('/v1/get', { collection: 'mixed', key: 'sea-otter', lang: 'en' }), {
    contentMd: '# Sea otter\n\nThe **sea otter** is 1.5 m long and eats urchins.\n',
    meta: { source: ['wikipedia'], wiki_title: ['Sea otter'], wiki_id: ['7'], wiki_contributor: ['192.0.2.1'] },
  });
  t.hasStrict(await load('mixed', mixed, 'namespaces=0,1'), { imported: 4, unchanged: 2, skipped: 1 });
});

t.test('a form is read whether its fields come before the file or after', async (t) => {
  for (const order of ['before', 'after']) {
    const fields = Object.entries({ collection: order, lang: 'en', skipRedirects: 'true' });
    const form = new FormData();
    for (const [name, value] of fields.toSpliced(order === 'before' ? 3 : 0, 0, ['file', new File([mixed], 'a.xml')])) {
      form.append(name, value);
    }
    t.hasStrict(await server.ok('/v1/import-wiki', form), { imported: 2, collection: order });
  }
  await eventually('the uploads are removed', () => readdirSync(join(server.data, 'spool')).length === 0);
});

t.test('titles that give one key stay separate documents, on every import', async (t) => {
  const colliding = dump(...['A.I.', 'AI', 'Ai'].map((title) => page(title, `About ${title}`)));
  t.hasStrict(await load('ai', colliding, 'batchSize=1'), { imported: 3, unchanged: 0 });
  const keys = await keysOf('ai');
  t.equal(keys.length, 3);
  t.match(await server.ok('/v1/get', { collection: 'ai', key: 'ai', lang: 'en' }), { contentMd: 'About A.I.' });
  t.hasStrict(await load('ai', colliding), { imported: 3, unchanged: 3 });
  t.strictSame(await keysOf('ai'), keys);
});

t.test('maxPages is exact, and the reply comes though the rest was not read', async (t) => {
  const long = dump(...Array.from({ length: 20_000 }, (_, n) => page(`P${n}`, 'Some text. '.repeat(50))));
  t.hasStrict(await load('few', long, 'maxPages=7&batchSize=3'), { imported: 7 });
  t.strictSame(await keysOf('few'), ['p0', 'p1', 'p2', 'p3', 'p4', 'p5', 'p6']);
});

t.test('what skipFts and skipEmbeddings leave out, a later import makes up', async (t) => {
  const state = async () => [
    await server.keys('/v1/fts', { collection: 'lazy', query: 'seaweed' }),
    (await server.ok('/v1/vector-stats')).collections.lazy.pending_documents,
  ];
  await load('lazy', mixed, 'skipFts=true&skipEmbeddings=true');
  t.strictSame(await state(), [[], 0]);
  await load('lazy', mixed);
  t.strictSame(await state(), [['kelp'], 3]);
});

t.test('a dump that is cut short keeps its whole pages, and says so', async (t) => {
  const reply = await load('cut', mixed.slice(0, mixed.indexOf('A seaweed')));
  t.match(reply, { imported: 2, errors: { length: 1 } });
  t.strictSame(await keysOf('cut'), ['otters', 'sea-otter']);
});

t.test('a page past a limit fails alone', async (t) => {
  const reply = await load('limits', dump(page('t'.repeat(3000), 'Long title.'), page('Fine', 'Text.')));
  t.match(reply, { imported: 1, failed: 1, failedBy: { tooLarge: 1 }, errors: [/keyBytes/] });
});

t.test("pages that the collection's schema refuses are counted, and do not use up maxPages", async (t) => {
  await server.ok('/v1/schema/set', { collection: 'strict', schema: { required: ['wiki_redirect'] } });
  const reply = await load('strict', mixed, 'maxPages=1');
  t.match(reply, { imported: 1, failedBy: { schema: 1 }, errors: [/^Sea otter: schema validation failed/] });
});

t.test("a page never takes the key of a caller's own document", async (t) => {
  await server.fill('own', { kelp: 'My notes.' });
  await load('own', mixed, 'dumpId=d&skipRedirects=true');
  t.match((await keysOf('own')).sort(), ['kelp', /^kelp-\w{10}$/, 'sea-otter']);
  t.match(await server.ok('/v1/get', { collection: 'own', key: 'kelp', lang: 'en' }), { contentMd: 'My notes.' });
});

const [single, multi] = [testData('wiki/enwiki.xml.bz2'), testData('wiki/enwiki-multistream.xml.bz2')];
t.test('one bz2 stream and many give the same documents', { skip: single.skip || multi.skip }, async (t) => {
  t.hasStrict(await load('en', readFileSync(single.path)), { imported: 205, unchanged: 0, failed: 0 });
  t.hasStrict(await load('en', readFileSync(multi.path)), { imported: 205, unchanged: 205, failed: 0 });
});
