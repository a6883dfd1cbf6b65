import { once } from 'node:events';
import { readFileSync, readdirSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import t from 'tap';
import { LOCKED_PDF, SCANNED_PDF, TIDES, TIDES_MARKDOWN } from '../packages/convert/test/support/files.ts';
import { Server, eventually } from './support/server.ts';
import { testData } from './support/test-data.ts';

const server = await Server.start(t, { env: { SHOAL_ALLOW_PRIVATE_TARGETS: 'true' } });

/** Files come first, as in the manual's examples. */
function form(files, fields, field = 'file') {
  const body = new FormData();
  for (const [name, content] of Object.entries(files)) body.append(field, new Blob([content]), name);
  for (const [name, value] of Object.entries({ lang: 'en_US', ...fields })) body.append(name, value);
  return body;
}

const upload = (files, fields, field?) => server.ok('/v1/upload', form(files, fields, field));
const get = (collection, key, lang = 'en') => server.ok('/v1/get', { collection, key, lang });
const keysOf = (collection) => server.keys('/v1/search', { collection });

async function refused(t, path, body, status, pattern) {
  const reply = await server.request(path, body);
  t.match([reply.status, reply.body.error], [status, pattern]);
}

const pages = new Map();
const site = createServer(({ url }, response) => {
  const [headers, body, status = 200] = pages.get(url) ?? [{}, 'gone', 404];
  response.writeHead(status, headers).end(body);
});
await once(site.listen(0, '127.0.0.1'), 'listening');
t.teardown(() => site.close().closeAllConnections());
const origin = `http://127.0.0.1:${site.address().port}`;

t.test("the manual's uploads give the manual's replies", async (t) => {
  const single = await upload({ 'Report 2026 Q1.PDF': TIDES.pdf }, { collection: 'docs' });
  t.match(single, { key: 'report-2026-q1', format: 'pdf', converted: true });
  t.match(single.document, {
    id: 'docs|report-2026-q1|en_us',
    lang: 'en_US',
    contentMd: TIDES_MARKDOWN,
    addedAt: Number,
  });
  t.strictSame(single.document.meta, {
    upload_format: ['pdf'],
    upload_filename: ['Report 2026 Q1.PDF'],
    upload_converted: ['true'],
  });
  t.strictSame(await get('docs', single.key, 'en_US'), single.document);

  const meta = '{"category":["documentation"],"type":["manual"]}';
  const keyed = await upload({ 'manual.docx': TIDES.docx }, { collection: 'docs', key: 'user-manual', meta });
  t.match(keyed, { key: 'user-manual', document: { meta: JSON.parse(meta) } });

  const files = { 'doc1.pdf': TIDES.pdf, 'doc2.html': TIDES.html, 'doc3.txt': 'plain' };
  const batch = await upload(files, { collection: 'docs' }, 'files[]');
  t.hasStrict(batch, { added: 3, updated: 0, failed: 0 });
  t.strictSame(
    batch.results.map(({ key, format, converted, document }) => [key, format, converted, document.contentMd]),
    [
      ['doc1', 'pdf', true, TIDES_MARKDOWN],
      ['doc2', 'html', true, TIDES_MARKDOWN],
      ['doc3', 'txt', false, 'plain'],
    ],
  );
  t.hasStrict(await upload(files, { collection: 'docs' }, 'files'), { added: 0, updated: 3, unchanged: 3 });

  const large = { 'large.html': `<!--${' '.repeat(11 * 2 ** 20)}-->small` };
  await refused(t, '/v1/upload', form(large, { collection: 'docs' }), 413, /^large.html: .*fileBytes.*maxSize/);
  const padded = { 'large.rtf': `{\\rtf1 small}${' '.repeat(11 * 2 ** 20)}` };
  t.equal((await upload(padded, { collection: 'docs', maxSize: '52428800' })).document.contentMd, 'small');
  await refused(t, '/v1/upload', form({ 'a.md': 'four' }, { collection: 'docs', maxSize: '3' }), 413, /past maxSize/);
});

t.test('all 14 extensions are taken', async (t) => {
  const texts = { md: '# a', txt: 'a', yaml: 'a: 1', yml: 'a: 1', log: 'a\n```\nb', lex: '%%' };
  const contents = { ...texts, ...TIDES, htm: TIDES.html, latex: TIDES.tex };
  const files = Object.fromEntries(
    Object.entries(contents).map(([extension, content]) => [`${extension}.${extension}`, content]),
  );
  const { added, errors, results } = await upload(files, { collection: 'kinds' });
  t.strictSame([added, errors], [14, []]);
  const byKey = Object.fromEntries(results.map((result) => [result.key, result]));
  t.equal(byKey.htm.format, 'html');
  t.equal(byKey.yml.document.contentMd, '```yml\na: 1\n```');
  t.equal(byKey.log.document.contentMd, '````log\na\n```\nb\n````');
  t.equal((await server.keys('/v1/fts', { collection: 'kinds', query: 'brest' })).length, 8);
});

const samples = testData('uploads');
t.test(
  'every expected phrase of the real files is in its document, and a search finds it',
  { skip: samples.skip },
  async (t) => {
    const lines = readFileSync(join(samples.path, 'expected.tsv'), 'utf8').trim().split('\n').slice(1);
    for (const [file, ...phrases] of lines.map((line) => line.split('\t').slice(0, 3))) {
      const { key, document } = await upload(
        { [file]: readFileSync(join(samples.path, file)) },
        { collection: 'real' },
      );
      // One phrase begins in a link, which is read as its label.
      const text = document.contentMd.replace(/\[([^\]]*)\]\([^)]*\)/g, '$1').replace(/\s+/g, ' ');
      for (const phrase of phrases.filter(Boolean)) {
        t.ok(text.includes(phrase), `${file} has "${phrase}"`);
        const found = await server.keys('/v1/fts', { collection: 'real', query: `"${phrase}"`, lang: 'en' });
        t.ok(found.includes(key), `"${phrase}" finds ${file}`);
      }
    }
  },
);

t.test('a file that cannot be read fails alone, and says why', async (t) => {
  const files = {
    'scan.pdf': SCANNED_PDF,
    'good.md': 'a',
    'locked.pdf': LOCKED_PDF,
    'x.docx': TIDES.pdf,
    'x.exe': 'a',
  };
  const { added, failed, errors } = await upload(files, { collection: 'mixed' });
  t.strictSame([added, failed], [1, 4]);
  t.match(errors, [/^scan.pdf: .*scanned/, /^locked.pdf: .*password/, /^x.docx: .*it is a PDF/, /^x.exe: unsupported/]);
  t.strictSame(await keysOf('mixed'), ['good']);
});

t.test('a wrong form gets an error that names the cause, and leaves nothing on disk', async (t) => {
  const file = { 'a.md': 'a' };
  const cases = [
    [form({}, { collection: 'c' }), /missing file/],
    [form(file, {}), /missing fields: collection/],
    [form(file, { collection: 'c' }, 'document'), /field file or files\[\], not document/],
    [form(file, { collection: 'c', meta: '{a' }), /meta must be JSON/],
    [form(file, { collection: 'c', meta: '{"a":"b"}' }), /meta.a must be an array of strings/],
    [form(file, { collection: 'c', ttl: 'soon' }), /ttl must be a whole number/],
    [form(file, { collection: 'c', encoding: 'klingon' }), /unknown encoding/],
    [{ collection: 'c' }, /multipart\/form-data/],
  ];
  for (const [body, pattern] of cases) await refused(t, '/v1/upload', body, 400, pattern);
  const spooled = () =>
    readdirSync(server.data, { recursive: true }).filter((path) => /(^|\/)[\da-f-]{36}$/.test(path));
  await eventually('no upload is left on disk', () => spooled().length === 0, 5000);
});

t.test('front matter, request metadata, ttl and schemas apply to an upload', async (t) => {
  const file = { 'Ünï code.md': '---\ntitle: Mine\nv: 1.10\nupload_format: x\n---\nBody' };
  const { key, document } = await upload(file, { collection: 'fm', meta: '{"title":["Theirs"]}', ttl: '600' });
  t.equal(key, 'ünï-code');
  t.hasStrict(document, { contentMd: 'Body', meta: { title: ['Theirs'], v: ['1.10'], upload_format: ['md'] } });
  t.equal(document.expiresAt, document.updatedAt + 600);
  await server.ok('/v1/schema/set', { collection: 'fm', schema: { required: ['title'] } });
  await refused(t, '/v1/upload', form({ 'b.md': 'b' }, { collection: 'fm' }), 400, /title/);
  const documents = [{ key: 'c', lang: 'en', contentMd: 'c' }];
  t.match(await server.ok('/v1/ingest', { collection: 'fm', documents }), {
    failed: 1,
    errors: [/^doc\[0\]: .*title/],
  });
});

t.test('a derived key never overwrites another source, and a suffix once given stays', async (t) => {
  const fields = { collection: 'keys', lang: 'en' };
  await server.fill('keys', { notes: 'added by hand' });
  const { results } = await upload({ 'notes.md': 'markdown', 'notes.txt': 'text' }, fields);
  t.match(results, [{ key: /^notes-[\da-f]{10}$/, warnings: [/another source/] }, { key: /^notes-[\da-f]{10}$/ }]);
  t.equal((await get('keys', 'notes')).contentMd, 'added by hand');
  await server.ok('/v1/delete', { ...fields, key: 'notes' });
  t.equal((await upload({ 'C:\\mine\\notes.md': 'edited' }, fields)).key, results[0].key);
  t.equal((await keysOf('keys')).length, 2);

  const urls = ['https://a.test/a/index.html', 'https://a.test/b/index.html', 'https://a.test/b/index.html?page=2'];
  const documents = urls.map((url) => ({ url, lang: 'en', contentMd: url }));
  t.hasStrict(await server.ok('/v1/ingest', { collection: 'urls', documents }), { added: 3 });
  t.hasStrict(await server.ok('/v1/ingest', { collection: 'urls', documents: documents.toReversed() }), {
    added: 0,
    updated: 3,
  });
  t.equal((await get('urls', 'index')).contentMd, urls[0]);
});

t.test("the manual's ingests give the manual's replies", async (t) => {
  const [page1, page2] = [1, 2].map((page) => ({ url: `https://example.com/page${page}`, lang: 'en' }));
  const request = {
    collection: 'imported',
    documents: [
      { ...page1, contentMd: '# Page 1\n\nContent here.', scraper: 'my-crawler', scrapedAt: 1709500000, ttl: 86400 },
      {
        ...page2,
        contentMd: '---\ntitle: Page 2\ncategory: tutorial\n---\n# Page 2\n\nMore content.',
        extractFrontmatter: true,
      },
    ],
    options: { skipDuplicates: true, autoConfigureCollection: true },
  };
  const { durationMs, ...reply } = await server.ok('/v1/ingest', request);
  t.type(durationMs, 'number');
  t.strictSame(reply, { added: 2, updated: 0, skipped: 0, failed: 0, errors: [], collection: 'imported' });
  const [first, second] = [await get('imported', 'page1'), await get('imported', 'page2')];
  t.strictSame(first.meta, { source_url: [page1.url], scraped_at: ['1709500000'], scraper: ['my-crawler'] });
  t.equal(first.expiresAt, first.updatedAt + 86400);
  t.hasStrict(second, { contentMd: '# Page 2\n\nMore content.', meta: { title: ['Page 2'], category: ['tutorial'] } });
  t.equal((await server.ok('/v1/collection-config?collection=imported')).config.type, 'scraping');

  request.documents[0].scrapedAt++;
  t.hasStrict(await server.ok('/v1/ingest', request), { added: 0, updated: 0, skipped: 2 });
  const documents = [
    { ...page1, contentMd: '# Hello', scraper: 'my-crawler' },
    { ...page2, contentMd: '# World', extractFrontmatter: true },
  ];
  t.hasStrict(await server.ok('/v1/ingest', { ...request, documents }), { updated: 2, skipped: 0 });
});

t.test("ingest's options take effect, and a bad document fails alone", async (t) => {
  await server.configure('options', { type: 'website' });
  const good = { url: 'https://user:secret@a.test/Caf%C3%A9.v2.html/', lang: 'en', contentMd: 'quokka' };
  const documents = [
    { ...good, url: 'https://a.test/' },
    good,
    { key: 'k' },
    { ...good, contentMd: '---\na: b: c\n---', extractFrontmatter: true },
  ];
  const options = { skipFts: true, saveRevision: true, autoConfigureCollection: true };
  const reply = await server.ok('/v1/ingest', { collection: 'options', documents, options });
  t.hasStrict(reply, { added: 1, failed: 3 });
  t.match(reply.errors, [
    'doc[0]: cannot derive key (provide key or url)',
    /^doc\[2\]: missing fields: lang, contentMd/,
    /^doc\[3\]: .*line 2/,
  ]);
  t.strictSame((await get('options', 'Café.v2')).meta.source_url, ['https://a.test/Caf%C3%A9.v2.html/']);
  t.strictSame(await server.keys('/v1/fts', { collection: 'options', query: 'quokka' }), []);
  t.equal((await server.ok('/v1/stats')).collections.find(({ name }) => name === 'options').revisionCount, 1);
  t.equal((await server.ok('/v1/collection-config?collection=options')).config.type, 'website');
  await refused(t, '/v1/ingest', { collection: 'options', options: { skipFts: 'yes' } }, 400, /skipFts must be true/);
});

t.test("the manual's URL is imported with its front matter", async (t) => {
  pages.set('/post.md', [{ 'content-type': 'text/plain' }, '---\ntags: [a, b]\n---\n# Post']);
  const request = {
    collection: 'articles',
    url: `${origin}/post.md`,
    lang: 'en',
    meta: { source: ['web'] },
    ttl: 86400,
  };
  const document = await server.ok('/v1/import-url', { ...request, key: 'imported-post' });
  t.hasStrict(document, { key: 'imported-post', contentMd: '# Post', expiresAt: document.updatedAt + 86400 });
  t.strictSame(document.meta, { tags: ['a', 'b'], source: ['web'] });
  t.equal((await server.ok('/v1/import-url', request)).key, 'post');
});

t.test('a URL is converted by what it holds, after its redirects', async (t) => {
  const page = Buffer.from('<title>T</title><a href="next">\xb3\xf3d\x9f</a>', 'latin1');
  pages.set('/old', [{ location: '/new/page.php' }, '', 301]);
  pages.set('/new/page.php', [{ 'content-type': 'text/html; charset=windows-1250' }, page]);
  pages.set('/download?id=1', [{ 'content-type': 'application/octet-stream' }, TIDES.pdf]);
  pages.set('/big', [{}, Buffer.alloc(10 * 2 ** 20 + 1, 'a')]);
  pages.set('/photo', [{ 'content-type': 'image/png' }, Buffer.from('89504e470d0a1a0a', 'hex')]);
  const at = (path) => ({ collection: 'web', url: origin + path, lang: 'en' });
  t.hasStrict(await server.ok('/v1/import-url', at('/old')), {
    key: 'old',
    contentMd: `[łódź](${origin}/new/next)`,
    meta: { title: ['T'] },
  });
  t.equal((await server.ok('/v1/import-url', at('/download?id=1'))).contentMd, TIDES_MARKDOWN);
  await refused(t, '/v1/import-url', at('/big'), 413, /fileBytes/);
  await refused(t, '/v1/import-url', at('/photo'), 400, /PNG image/);
  await refused(t, '/v1/import-url', at('/missing'), 400, /status 404/);
  await refused(t, '/v1/import-url', at('/'), 400, /cannot derive key/);
  await refused(t, '/v1/import-url', { ...at(''), url: 'notes.md' }, 400, /http or https/);
  t.strictSame(await keysOf('web'), ['download', 'old']);
});
