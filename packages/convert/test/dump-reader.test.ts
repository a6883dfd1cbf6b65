import assert from 'node:assert/strict';
import { setImmediate } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { LIMITS } from '@shoal/core';
import fc from 'fast-check';
import t from 'tap';
import { DumpReader } from '../dist/index.js';
import { ARTICLES, chunksOf, dump, FOOTER, HEADER, packed, page, readAll, revision, SAMPLES } from './support/dumps.js';

const reader = new DumpReader({ threads: 2 });
t.teardown(() => reader.close());

const read = (input, options = {}) => readAll(reader, input, options);
const outcomes = ({ pages }) => pages.map((each) => `${each.title}: ${each.reason ?? each.kind}`);
const [before, after] = [page('Before', 'a'), page('After', 'b')];

t.test('an article has its key, Markdown and metadata', async (t) => {
  const { pages } = await read(dump(page('Fish &amp; Chips', "''Hot'' <b>food</b>[[Datei:x|y]][[Rubrik:Essen]]")));
  t.strictSame(pages, [
    {
      kind: 'article',
      title: 'Fish & Chips',
      key: 'fish-&-chips',
      markdown: '# Fish & Chips\n\n*Hot* **food**\n',
      meta: [
        ['source', ['wikipedia']],
        ['title', ['Fish & Chips']],
        ['wiki_id', ['7']],
        ['wiki_title', ['Fish & Chips']],
        ['wiki_ns', ['0']],
        ['wiki_rev_id', ['70']],
        ['wiki_timestamp', ['2024-05-01T10:00:00Z']],
        ['wiki_contributor', ['Example']],
      ],
    },
  ]);
});

t.test('each skipped page has its reason, in old schemas too', async (t) => {
  const xml = dump(
    page('Marked', '#WEITERLEITUNG [[Riff]]', '<ns>0</ns><redirect title="Riff" />'),
    page('Old', '#WEITERLEITUNG [[Riff#Arten]]', ''),
    page('List', '#Visit [[Riff]]', ''),
    page('Diskussion:Riff', 'talk', ''),
    page('Riff: a novel', 'text', ''),
    page('Blank', ' \n'),
    page('Numbered', '#中国[[北京]]'),
  );
  t.same(outcomes(await read(xml, { skipRedirects: true })), [
    'Marked: redirect',
    'Old: redirect',
    'List: article',
    'Diskussion:Riff: namespace',
    'Riff: a novel: article',
    'Blank: blank',
    'Numbered: article',
  ]);
  const { pages } = await read(xml, { namespaces: [0, 1] });
  t.equal(pages[1].markdown, '# Old\n\nRedirects to Riff.\n');
  t.same(pages[1].meta.at(-1), ['wiki_redirect', ['Riff']]);
  t.equal(pages[3].kind, 'article');
});

t.test('the latest revision wins, in whatever order they come', async (t) => {
  const revisions = [2020, 2024, 2022].map((year) => revision(`of ${year}`, `${year}-01-01T00:00:00Z`, year));
  const { pages } = await read(dump(`<page><title>A</title>${revisions.join('')}</page>`));
  t.equal(pages[0].markdown, '# A\n\nof 2024\n');
});

t.test('a stylesheet or a module is code', async (t) => {
  const { pages } = await read(dump(page('A', 'a = {{1}}').replace('<text', '<model>Scribunto</model><text')));
  t.equal(pages[0].markdown, '# A\n\n```lua\na = {{1}}\n```\n');
});

t.test('a dump gives the same pages however it is saved, and however it is cut into chunks', async (t) => {
  const xml = dump(page('Café', '== Crème ==\n* a < b\n* “c”'), after);
  const declared = (encoding) => `<?xml version="1.0" encoding="${encoding}"?>\n${xml}`;
  const utf16 = (text) => Buffer.from(text, 'utf16le');
  const forms = {
    'byte-order mark': `\ufeff${declared('UTF-8')}`,
    CRLF: xml.replaceAll('\n', '\r\n'),
    'UTF-16LE': utf16(`\ufeff${xml}`),
    'UTF-16BE with no mark': utf16(declared('UTF-16')).swap16(),
    'windows-1252': Buffer.from(declared('windows-1252').replace('“c”', '\x93c\x94'), 'latin1'),
    references: xml.replaceAll('é', '&#233;').replaceAll('è', '&#xE8;'),
    CDATA: xml.replace('a &lt; b', '<![CDATA[a < b<!-- </page> -->]]>'),
    comments: `<!DOCTYPE mediawiki><!-- <page> -->${xml.replace('<title>', '<!-- </page> --><title>')}`,
    prefixes: xml.replace(/<(\/?)(?=[a-z])/g, '<$1ns0:'),
    'joined files': xml.replace(after, FOOTER + HEADER + after),
    gzip: gzipSync(xml),
    'gzip members': Buffer.concat([gzipSync(xml.slice(0, 300)), gzipSync(xml.slice(300)), Buffer.alloc(40)]),
  };
  const expected = await read(xml);
  t.equal(expected.pages[0].markdown, '# Café\n\n## Crème\n\n- a < b\n- “c”\n');
  for (const [name, form] of Object.entries(forms)) {
    for (const size of [1, 13, Infinity]) t.strictSame(await read(chunksOf(form, size)), expected, `${name}, ${size}`);
  }
});

t.test('three bzip2 streams give three pages; with the last cut short, two and an error', async (t) => {
  const file = Buffer.concat(['first', 'second', 'third'].map(packed));
  const whole = await read(file);
  t.same(outcomes(whole), ['Herring: article', 'Sardine: article', 'Mackerel: article']);
  t.equal(whole.error, undefined);
  const cut = await read(file.subarray(0, -40));
  t.same(cut.pages, whole.pages.slice(0, 2));
  t.match(cut.error, { code: 'invalid', message: /cut short/ });
  t.match((await read(file.subarray(0, -packed('third').length))).error, { message: /without <\/mediawiki>/ });
});

t.test('a cut or damaged gzip file gives its whole pages, and says which it is', async (t) => {
  const file = gzipSync(SAMPLES.blocks);
  const cut = await read(file.subarray(0, -8));
  t.equal(cut.pages.length, 1000);
  t.match(cut.error, { code: 'invalid', message: /cut short: its gzip/ });
  file[file.length - 6] ^= 1;
  t.match((await read(file)).error, { code: 'invalid', message: /gzip data is damaged/ });
});

t.test('what is no dump is refused with its cause', async (t) => {
  const causes = [
    ['', /is empty/],
    [packed('empty'), /is empty/],
    ['{"a": "<b>"}', /not XML/],
    ['<!DOCTYPE html><html>', /starts with <html>/],
    ['PK\x03\x04', /zip archive/],
    [gzipSync(packed('first')), /compressed twice/],
    ['<?xml version="1.0" encoding="klingon"?>', /klingon/],
    ['<!DOCTYPE a [<!ENTITY b "c">]>', /entities/],
    [dump('<logitem></logitem>'), /<logitem>/],
  ];
  for (const [input, message] of causes) t.match((await read(input)).error, { code: 'invalid', message });
});

t.test('a bad page fails alone, with its cause', async (t) => {
  const bad = page('Bad', 'TEXT');
  const causes = [
    [bad.replace('TEXT', 'a <b>c</b>'), /<b> in its text is not escaped/],
    [bad.replace('TEXT', 'a < b'), /not escaped/],
    [bad.replace('</page>', ''), /<page> comes inside <page>/],
    [bad.replace('TEXT', 'caf\xe9'), /not valid UTF-8/],
    [bad.replace(/<text.*text>/, '<text bytes="90" id="4" />'), /stub dump/],
    [bad.replace('TEXT', `{|\n${'||'.repeat(300_000)}`), /250000 cells/, 'tooLarge'],
    [bad.replace('TEXT', '<a/>'.repeat(100_000)), /100000 elements/],
    [bad.replace('TEXT', 'x'.repeat(LIMITS.documentBytes)), /documentBytes/, 'tooLarge'],
  ];
  for (const [xml, error, reason = 'malformed'] of causes) {
    const result = await read(Buffer.from(dump(before, xml, after), 'latin1'));
    t.same(outcomes(result), ['Before: article', `Bad: ${reason}`, 'After: article']);
    t.match(result.pages[1].error, error);
  }
});

t.test('a history past the limit still gives its latest revision', async (t) => {
  const history = revision('x'.repeat(1 << 20)).repeat(20) + revision('short');
  t.equal((await read(dump(`<page><title>A</title>${history}</page>`))).pages[0].markdown, '# A\n\nshort\n');
});

t.test('a page of 5,000 unclosed templates does not hold up its neighbours', async (t) => {
  const result = await read(dump(before, page('Braces', '{{'.repeat(5000)), after));
  t.same(outcomes(result), ['Before: article', 'Braces: article', 'After: article']);
});

t.test('reads at the same time keep their own order, and count their bytes', async (t) => {
  const inputs = [packed('blocks'), SAMPLES.blocks, gzipSync(SAMPLES.blocks)];
  const counts = [];
  const results = await Promise.all(
    inputs.map((input, i) => read(chunksOf(input, 999), { onBytes: (count) => (counts[i] = count) })),
  );
  const expected = Array.from({ length: 1000 }, (_, i) => `Buoy ${i}: article`);
  for (const result of results) t.same(outcomes(result), expected);
  t.same(
    counts,
    inputs.map((input) => input.length),
  );
});

t.test('input is pulled only a little ahead, and is closed when the consumer stops', async (t) => {
  const forms = [
    [Buffer.from(HEADER), Buffer.from(after)],
    [gzipSync(HEADER), gzipSync(after)],
    [packed('first'), packed('second')],
  ];
  for (const [head, body] of forms) {
    let pulled = 0;
    let onClose;
    const closed = new Promise((resolve) => (onClose = resolve));
    async function* endless() {
      try {
        for (yield head; ; pulled++) yield body;
      } finally {
        onClose();
      }
    }
    const groups = reader.read(endless(), ARTICLES);
    await groups.next();
    await read(SAMPLES.blocks);
    await groups.return();
    await closed;
    t.ok(pulled < 20, `${pulled} chunks`);
  }
});

t.test('a stalled sender holds back neither the pages that it sent nor a consumer that stops', async (t) => {
  async function* stalled() {
    yield Buffer.concat(['first', ...Array(6).fill('second')].map(packed));
    await new Promise(() => {});
  }
  const groups = reader.read(stalled(), ARTICLES);
  t.equal((await groups.next()).value.pages[0].title, 'Herring');
  await read(SAMPLES.blocks);
  t.equal((await groups.return()).done, true);
});

t.test("the input's own error comes after the pages that it gave", async (t) => {
  const failure = new Error('connection reset');
  async function* failing() {
    yield Buffer.from(HEADER + before);
    await setImmediate();
    throw failure;
  }
  const result = await read(failing());
  t.same(outcomes(result), ['Before: article']);
  t.equal(result.error, failure);
});

t.test('closing the reader ends a read in progress', async (t) => {
  const closing = new DumpReader({ threads: 1 });
  const result = readAll(closing, chunksOf(SAMPLES.blocks, 500));
  await setImmediate();
  await closing.close();
  t.match((await result).error, { code: 'unavailable' });
});

t.test('damaged XML gives pages or a clear error, the same for any chunks', async (t) => {
  const inserts = '< > & / " <page> </page> <page/> <revision> </revision> <![CDATA[ ]]> <!-- --> <? </mediawiki> &#0;';
  const edit = fc.tuple(fc.nat(), fc.nat(30), fc.constantFrom('', ...inserts.split(' ')));
  const property = fc.asyncProperty(fc.array(edit, { maxLength: 4 }), fc.nat(60), async (edits, size) => {
    let xml = dump(before, page('Café', 'a < b'), after);
    for (const [seed, drop, text] of edits) {
      const at = seed % xml.length;
      xml = xml.slice(0, at) + text + xml.slice(at + drop);
    }
    const whole = await read(xml);
    const cut = await read(chunksOf(xml, size + 1));
    if (whole.error) assert.equal(whole.error.code, 'invalid', whole.error.stack);
    assert.deepEqual([cut.pages, cut.error?.message], [whole.pages, whole.error?.message]);
  });
  await t.resolves(fc.assert(property, { seed: 1, numRuns: 600 }));
});
