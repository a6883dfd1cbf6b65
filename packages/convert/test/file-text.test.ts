import iconv from 'iconv-lite';
import t from 'tap';
import { decodeStream, decodeText } from '../dist/files/text/decode.js';
import { splitFrontMatter } from '../dist/files/text/front-matter.js';

function decode(bytes, hints = {}) {
  const warnings = [];
  return { text: decodeText(bytes, hints, (warning) => warnings.push(warning)), warnings };
}

t.test('text is the same in every Unicode encoding and line ending, with or without a mark', async (t) => {
  const text = '# Café 東京 😀\n\nsecond line\n';
  for (const encoding of ['utf-8', 'utf-16le', 'utf-16be', 'utf-32le']) {
    for (const addBOM of encoding === 'utf-32le' ? [true] : [true, false]) {
      for (const ending of ['\n', '\r\n', '\r'])
        t.strictSame(decode(iconv.encode(text.replaceAll('\n', ending), encoding, { addBOM })), { text, warnings: [] });
    }
  }
});

t.test('a legacy code page is guessed, with a warning that names it and the line', async (t) => {
  const cases = [
    ['en', 'windows-1252', 'A “naïve” café – €5'],
    ['de', 'cp850', 'Größe und Gebühren für Bücher'],
    ['fr', 'macintosh', 'Le café est déjà fermé'],
    ['pl', 'windows-1250', 'Zażółć gęślą jaźń'],
    ['pl', 'iso-8859-2', 'Zażółć gęślą jaźń'],
    ['cs', 'windows-1250', 'Příliš žluťoučký kůň'],
    ['ru', 'windows-1251', 'Привет, мир'],
    ['ru', 'koi8-r', 'Привет, мир'],
    ['tr', 'windows-1254', 'İzmir ışık dağ'],
    ['ja', 'shift_jis', '東京の天気予報です'],
    ['zh', 'gb18030', '北京的天气预报'],
    ['en', 'windows-1251', 'Надежды на то, что это получится, пока не оправдались, но работа продолжается и сегодня'],
  ];
  for (const [lang, encoding, line] of cases) {
    const { text, warnings } = decode(iconv.encode(`title\n${line}`, encoding), { lang });
    t.equal(text, `title\n${line}`);
    t.match(warnings, [`read as ${encoding} (line 2`]);
  }
});

t.test("a mark wins over the user's word, which wins over valid UTF-8, which wins over a label", async (t) => {
  t.equal(decode(Buffer.from('\ufeffé'), { encoding: 'latin1' }).text, 'é');
  t.equal(decode(Buffer.from('é'), { encoding: 'latin1' }).text, 'Ã©');
  t.equal(decode(Buffer.from('é'), { declared: 'latin1' }).text, 'é');
  t.strictSame(decode(Buffer.from([0x80]), { declared: 'ISO-8859-1' }), { text: '€', warnings: [] });
});

t.test('bytes that fit no reading are refused with their line', async (t) => {
  t.throws(() => decode(Buffer.concat([Buffer.from('été\n\n'), Buffer.from([0xe9])])), /line 3 is not valid UTF-8/);
  t.throws(() => decode(iconv.encode('a\nΚαλημέρα κόσμε', 'windows-1253'), { lang: 'en' }), /line 2 .*cannot be told/);
  t.throws(() => decode(Buffer.from('a\n\x82', 'latin1'), { encoding: 'shift_jis' }), /line 2 is not valid shift_jis/);
});

t.test('a stream gives the same text wherever it is cut, and its first accent may come late', async (t) => {
  const text = `${'plain line\n'.repeat(40_000)}${'café crème\n'.repeat(30_000)}`;
  for (const encoding of ['utf-8', 'utf-16le', 'utf-16be', 'windows-1252']) {
    const bytes = iconv.encode(text.replaceAll('\n', '\r\n'), encoding, { addBOM: true });
    async function* chunks() {
      for (let at = 0; at < bytes.length; at += 1013) yield bytes.subarray(at, at + 1013);
    }
    let read = '';
    for await (const piece of decodeStream(chunks(), { longestLine: 100 }, () => {})) read += piece;
    t.ok(read === text, encoding);
  }
});

t.test(
  'an emoji in UTF-16 stays whole, though a stream is cut at a byte of it that looks like a line feed',
  async (t) => {
    const text = '😊'.repeat(100_000);
    async function* chunks() {
      yield iconv.encode(text, 'utf-16le', { addBOM: true });
    }
    let read = '';
    for await (const piece of decodeStream(chunks(), { longestLine: 100 }, () => {})) read += piece;
    t.ok(read === text);
  },
);

const metaOf = (yaml) => Object.fromEntries(splitFrontMatter(`---\n${yaml}\n---\nBody`).meta);

t.test('front matter is YAML, and its values stay as they were typed', async (t) => {
  const typed = ['1.10', '007', 'no', 'null', '~', '0x1F', '1e3', '2024-01-02', '12345678901234567890', 'a, b'];
  for (const value of typed) t.strictSame(metaOf(`v: ${value}`), { v: [value] });
  t.strictSame(
    metaOf('# note\na: [x, "y, z"] # note\nb:\n  - 1\n  - 2\nc: >-\n  two\n  lines\nd:\ne: ""\nf: !!int 01'),
    {
      a: ['x', 'y, z'],
      b: ['1', '2'],
      c: ['two lines'],
      d: [],
      e: [''],
      f: ['01'],
    },
  );
  t.strictSame(metaOf('a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}\nc: [{n: 1}, {n: 2}]'), {
    'a.x': ['1'],
    'a.y': ['2'],
    'b.x': ['1'],
    'b.y': ['3'],
    'c.n': ['1', '2'],
  });
  t.strictSame(splitFrontMatter('\n--- \r\n__proto__: a\r\n...\r\n\r\n    code\r\n'), {
    meta: [['__proto__', ['a']]],
    body: '    code',
  });
});

t.test('text between two rules is not front matter', async (t) => {
  for (const text of [
    '---\nJust words\n---\nmore',
    '---\n# Slide\n---\n',
    '---\n- a\n---',
    '---\na: never closed',
    'a\n---\nb: c\n---',
  ])
    t.strictSame(splitFrontMatter(text), { meta: [], body: text });
});

t.test('front matter that is wrong or endless is refused, with its line', async (t) => {
  t.throws(() => metaOf('a: 1\ntitle: Shoal: a guide'), /line 3: a value that holds ": " needs quotes/);
  t.throws(() => metaOf('a: *bold*'), /line 2: .*quotes/);
  t.throws(() => metaOf('a: {{ title }}'), /line 2: .*quotes/);
  t.throws(() => metaOf('a: &a [*a]'), /nests/);
  const laughs = Array.from({ length: 12 }, (_, at) => `k${at + 1}: &k${at + 1} [${`*k${at},`.repeat(9)}]`);
  t.throws(() => metaOf(`k0: &k0 a\n${laughs.join('\n')}`), /metaBytes/);
  t.throws(() => metaOf(`a: ${'b'.repeat(70_000)}`), /frontMatterBytes/);
});

t.test('front matter that nests past the stack is refused as any too deep is', async (t) => {
  const yaml = `a: ${'a: ---a: '.repeat(4000)}${'*a}'.repeat(4000)}\n  <<`;
  t.throws(() => splitFrontMatter(`---\n${yaml}\n---\n`), {
    code: 'invalid',
    message: /line 2: it nests more than 32 deep/,
  });
});
