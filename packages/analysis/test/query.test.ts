import assert from 'node:assert/strict';
import { SEARCH_MODES } from '@shoal/core';
import fc from 'fast-check';
import t from 'tap';
import { ENGLISH, Thesaurus, analyseQuery, parseQuery } from '../dist/index.js';

function show(clause) {
  if (!clause) return '';
  if (clause.kind === 'word') return clause.label + (clause.repeats ? `×${clause.repeats}` : '');
  if (clause.kind === 'pattern') return `/${clause.pattern}/`;
  if (clause.kind === 'not') return `!${show(clause.of)}`;
  if (clause.kind === 'any') return `(${clause.of.map(show).join(' | ')})`;
  if (clause.kind === 'all')
    return `(${clause.of.map(show).join(' & ')}${clause.optional ? ` ? ${show(clause.optional)}` : ''})`;
  const parts = clause.parts.map((part, n) => show(part) + (clause.within ? '' : `@${clause.offsets[n]}`));
  return `"${parts.join(' ')}"${clause.within ? `~${clause.within}` : ''}`;
}

function read(query, mode = 'auto', words = {}) {
  const thesaurus = new Thesaurus({ synonyms: [], stopWords: [], ...words }, ENGLISH, true);
  const parsed = parseQuery(query, mode, 5);
  const { root } = analyseQuery(parsed.syntax, { language: ENGLISH, stemming: true, synonyms: true, thesaurus });
  return `${parsed.mode} ${show(root)}`;
}

t.test('auto mode reads what is clearly syntax', async (t) => {
  const readings = {
    'runs run the fox': 'simple (run | fox)',
    '"state of the art"': 'phrase "state@0 art@3"',
    '“red fox”.': 'phrase "red@0 fox@1"',
    '"red fox"~3': 'proximity "red fox"~3',
    'Mark* dat?base fox': 'wildcard (/mark*/ | /dat?base/ | fox)',
    'e-mai*': 'wildcard "e@0 /mai*/@1"',
    'x OR y AND z': 'boolean (x | (y & z))',
    'x y OR z NOT w': 'boolean ((x & y) | (z & !w))',
    '(x OR y) AND NOT(z OR "red fox")': 'boolean ((x | y) & !(z | "red@0 fox@1"))',
    '+x -y z w*': 'boolean (x & !y ? (z | /w*/))',
    '+x y AND z': 'boolean (x & y & z)',
    '-(x y) z': 'boolean (!(x & y) & z)',
    'go AND the AND rust': 'boolean (go & rust)',
    '+the fox hen': 'boolean (fox | hen)',
    'read-only AND f(x)': 'boolean ("read@0 onli@1" & "f@0 x@1")',
    '"red fox" hen': 'boolean ("red@0 fox@1" & hen)',
    'NOT NOT x': 'boolean x',
  };
  for (const [query, reading] of Object.entries(readings)) t.equal(read(query), reading, query);
});

t.test('auto mode searches anything else as text', async (t) => {
  const texts = [
    'what is sharding?',
    'really?! (why?)',
    'R&D budget - draft',
    'Error: cannot open {path} (code 2',
    'c++ and e-mail',
    'git push --force',
    'exit code -1',
    'SELECT * FROM t',
    '2*3 = 6',
    '**bold** text',
    'https://example.org/page?id=3',
    'a 5" disk',
    'an "open quote',
    'this AND',
    'OR (that',
    'x) AND y',
    '"x y"~z',
    '*p '.repeat(40),
  ];
  for (const text of texts) t.equal(read(text), read(text, 'simple'), text);
});

t.test('in prose a repeat counts, and a quote or a dash does not make every word needed', async (t) => {
  t.equal(read('x x b c d e f g h'), 'simple (x | b | c | d | e | f | g | h)');
  t.equal(read('x x b c d e f g h i'), 'simple (x×2 | b | c | d | e | f | g | h | i)');
  t.equal(read('b c d "x y" e f g h i -j'), 'boolean ((b | c | d | "x@0 y@1" | e | f | g | h | i) & !j)');
  t.equal(read('b c d e f g h i j', 'boolean'), 'boolean (b & c & d & e & f & g & h & i & j)');
});

t.test('a named mode reads the whole query its own way', async (t) => {
  t.equal(read('x AND "y" z*', 'simple'), 'simple (x | y | z)');
  t.equal(read('x y', 'boolean'), 'boolean (x & y)');
  t.equal(read('red "fox hen"', 'phrase'), 'phrase "red@0 fox@1 hen@2"');
  t.equal(read('rust systems', 'proximity'), 'proximity "rust system"~5');
  t.equal(read('tes?', 'wildcard'), 'wildcard /tes?/');
  t.equal(read('天気予*', 'wildcard'), 'wildcard "天気@0 気予@1"');
});

t.test('a syntax error in a named mode gives its position, in characters', async (t) => {
  const errors = [
    ['x AND', 'boolean', '6: expected a word, a phrase or (, and found the end'],
    ['😀 AND OR y', 'boolean', '7: expected a word, a phrase or (, and found OR'],
    ['x (y OR z', 'boolean', '3: this ( is never closed'],
    ['x y) z', 'boolean', '4: this ) closes nothing'],
    ['x "y z', 'phrase', '3: this quote is never closed'],
    ['"x y"~', 'proximity', '6: ~ must be followed by a number of words'],
  ];
  for (const [query, mode, message] of errors)
    t.throws(() => read(query, mode), { code: 'invalid', message: `syntax error at position ${message}` });
});

t.test('synonyms go both ways, by stem, over several words, and no further', async (t) => {
  const synonyms = [
    ['big', ['large', 'huge']],
    ['huge', ['vast']],
    ['nyc', ['new york']],
  ];
  t.equal(read('larger large', 'auto', { synonyms }), 'simple (larger | larg | big | huge)');
  t.equal(read('nyc', 'auto', { synonyms }), 'simple (nyc | "new@0 york@1")');
  t.equal(read('new york inns', 'boolean', { synonyms }), 'boolean (((new & york) | nyc) & inn)');
  t.equal(read('"big inn"', 'auto', { synonyms }), 'phrase "big@0 inn@1"');
});

t.test("a collection's stop words leave a gap in a phrase", async (t) => {
  t.equal(read('"red Crème fox"', 'auto', { stopWords: ['crème'] }), 'phrase "red@0 fox@2"');
});

t.test('a query past a limit is refused by its name', async (t) => {
  const words = (count, suffix = '') => Array.from({ length: count }, (_, n) => `w${n}${suffix}`);
  t.throws(() => read(`${'('.repeat(30_000)}x`, 'boolean'), /queryNesting/);
  t.throws(() => read(words(1025).join(' OR ')), /queryTerms/);
  t.throws(() => read(words(33, '*').join(' '), 'wildcard'), /queryPatterns/);
  t.throws(() => read('x '.repeat(30_000), 'auto', { synonyms: [['x', words(900)]] }), /queryTerms/);
});

t.test('no query crashes or hangs the parser, and auto mode refuses none', async (t) => {
  const pieces = [
    ...'()"“”~+-*?_ \t\n#\\',
    'AND',
    'OR',
    'NOT',
    ' AND ',
    ' OR ',
    'NOT ',
    'fox',
    'the',
    '7',
    '天気',
    'é',
    '\ud800',
  ];
  const unit = fc.oneof(
    { weight: 9, arbitrary: fc.constantFrom(...pieces) },
    fc.string({ unit: 'binary', maxLength: 2 }),
  );
  const survives = (query, mode, mayPassLimit = false) => {
    try {
      read(query, mode, { synonyms: [['fox', ['red dog', '天気']]] });
    } catch (error) {
      if (mayPassLimit && /past the limit/.test(error.message)) return;
      assert.ok(mode !== 'auto' && /^syntax error at position \d+: /.test(error.message), error);
    }
  };
  const modes = fc.constantFrom(...SEARCH_MODES, 'auto', 'boolean');
  const short = fc.property(fc.string({ unit, maxLength: 24, size: 'max' }), modes, (query, mode) =>
    survives(query, mode),
  );
  t.doesNotThrow(() => fc.assert(short, { seed: 12, numRuns: 10_000 }));
  const long = fc.property(fc.string({ unit, minLength: 1, maxLength: 4 }), modes, (piece, mode) =>
    survives(piece.repeat(65_536 / (piece.length || 1)), mode, true),
  );
  t.doesNotThrow(() => fc.assert(long, { seed: 13, numRuns: 60, endOnFailure: true }));
});
