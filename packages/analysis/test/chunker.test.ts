import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { chunkMarkdown, headingAt } from '../dist/chunker.js';

const words = (text) => text.match(/\S+/g)?.length ?? 0;
const pieces = (text) => text.match(/\S{1,4}/gu)?.length ?? 0;
// Like a real tokenizer, this can charge more for part of a word than for all of it.
const uneven = (text) => (text.match(/\S+/g) ?? []).reduce((sum, word) => sum + 1 + ((word.length - 1) % 3), 0);

const chunked = (text, maxTokens, countTokens = words) =>
  [...chunkMarkdown(text, { maxTokens, countTokens })].map(({ start, end }) => text.slice(start, end));
const sentence = (length, word = 'reef') => `${Array(length).fill(word).join(' ')}.`;
const paragraph = (sentences, word = 'reef') => Array(sentences).fill(sentence(10, word)).join(' ');

const markdown = fc
  .array(
    fc.oneof(
      fc.constantFrom(' ', '\n', '\n\n', '\r\n', '\n# ', '\n## A b\n', '\n```\n', '\n===\n', '. ', '。', '😀😀😀'),
      fc.constantFrom('\ud83d', '\ude00', '\u00a0', ' '.repeat(200), 'x'.repeat(300), paragraph(2)),
      fc.string({ unit: 'binary' }),
      fc.lorem(),
    ),
    { maxLength: 60, size: 'max' },
  )
  .map((parts) => parts.join(''));

t.test('chunks are in order, within the budget and whole, and hold all that is not blank', async (t) => {
  const counters = fc.constantFrom(words, pieces, uneven);
  const property = fc.property(markdown, fc.integer({ min: 3, max: 80 }), counters, (text, maxTokens, countTokens) => {
    let covered = 0;
    for (const { start, end } of chunkMarkdown(text, { maxTokens, countTokens })) {
      const chunk = text.slice(start, end);
      assert(start >= covered && end > start);
      assert.equal(text.slice(covered, start).trim(), '');
      assert.equal(chunk, chunk.trim());
      assert(countTokens(chunk) <= maxTokens);
      assert(text.codePointAt(end - 1) <= 0xffff);
      covered = end;
    }
    assert.equal(text.slice(covered).trim(), '');
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 2000 }));
});

t.test('prose is cut between sentences, and never into a tiny chunk', async (t) => {
  const sentences = fc.array(fc.integer({ min: 1, max: 12 }), { minLength: 1, maxLength: 15 });
  const property = fc.property(fc.array(sentences, { minLength: 1 }), (paragraphs) => {
    const text = paragraphs.map((lengths) => lengths.map((length) => sentence(length)).join(' ')).join('\n\n');
    const chunks = chunked(text, 64);
    assert(chunks.every((chunk) => chunk.endsWith('.')));
    assert(words(text) <= 64 ? chunks.length === 1 : chunks.every((chunk) => words(chunk) >= 8));
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 2, numRuns: 500 }));
});

t.test('blank text gives no chunk', async (t) => {
  for (const text of ['', ' ', '\n\t\u00a0\r\n']) t.same(chunked(text, 10), []);
});

t.test('whole paragraphs are packed while they fit', async (t) => {
  const pair = `${paragraph(3)}\n\n${paragraph(3)}`;
  t.same(chunked(`${pair}\n\n${pair}`, 80), [pair, pair]);
});

t.test('a section starts its own chunk, unless it is tiny', async (t) => {
  const garden = `# Garden\n\n${paragraph(2)}\n\n## Note\n\nWater daily.`;
  const engine = `## Engines\n\n### Repair\n\n${paragraph(2, 'piston')}`;
  const boats = `Boats\n-----\n\n${paragraph(2, 'hull')}`;
  t.same(chunked([garden, engine, boats].join('\n\n'), 100), [garden, engine, boats]);
});

t.test('a sentence under its own heading is not lost in a long section, though a list of links may be', async (t) => {
  const garden = `## Garden\n\n${paragraph(6)}`;
  t.same(chunked(`${garden}\n\n## Engines\n\nMind the gasket.`, 100), [garden, '## Engines\n\nMind the gasket.']);
  t.equal(chunked(`${garden}\n\n## See also\n\n- Hedges`, 100).length, 1);
});

t.test('a passage has the heading of its section, however the file was saved', async (t) => {
  const text =
    '---\ntitle: x\n---\nIntro\n\n# Cars\n\n## C# engines ##\n\nOne\n\n```\n# no\n```\n\nTwo\n\nBoats\n=====\n\nThree';
  for (const saved of [text, `\ufeff${text.replaceAll('\n', '\r\n')}`]) {
    const headings = ['Intro', '# Cars', 'One', 'Two', 'Boats', 'Three'].map((at) =>
      headingAt(saved, saved.indexOf(at)),
    );
    t.same(headings, ['', 'C# engines', 'C# engines', 'C# engines', 'Boats', 'Boats']);
  }
  t.equal(headingAt('\ufeff# Title\n\nText', 1), 'Title');
});

t.test('a comment in a code block is no heading', async (t) => {
  const text = `# Shell\n\n${paragraph(2)}\n\n\`\`\`sh\n# list\n${paragraph(2)}\n\`\`\``;
  t.same(chunked(text, 100), [text]);
});

t.test('a heading or title stays with what follows it', async (t) => {
  for (const title of ['# Coral reefs', 'Coral reefs']) {
    t.equal(chunked(`${title}\n\n${paragraph(8)}`, 80)[0], `${title}\n\n${paragraph(7)}`);
  }
  const entries = chunked('## Term\n\nIts meaning.\n\n'.repeat(100), 66);
  t.ok(entries.every((chunk) => chunk.startsWith('##') && chunk.endsWith('meaning.')));
});

t.test('text without spaces is cut after its full stops', async (t) => {
  const chunks = chunked('東京の天気は晴れです。'.repeat(20), 40, (text) => text.length);
  t.ok(chunks.length > 5 && chunks.every((chunk) => chunk.endsWith('。')));
});

t.test('the text that is counted grows in line with the document', async (t) => {
  for (const unit of ['x', 'ab ', '# a\n', '# a\nb\n', '\n', '```\n', '😀', 'a\r', `a${' '.repeat(9999)}`]) {
    const text = unit.repeat(1_000_000 / unit.length);
    let counted = 0;
    chunked(text, 254, (slice) => ((counted += slice.length), words(slice)));
    t.ok(counted <= 50 * text.length, JSON.stringify(unit.slice(0, 6)));
  }
});

t.test('the first chunk comes without counting the rest', async (t) => {
  let counted = 0;
  const countTokens = (slice) => ((counted += slice.length), words(slice));
  const [first] = chunkMarkdown(paragraph(100_000), { maxTokens: 100, countTokens });
  t.equal(first.end, paragraph(10).length);
  t.ok(counted < 20_000);
});
