import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import t from 'tap';
import { testData } from '../../../test/support/test-data.ts';
import { BulkTokenizer, ENGLISH, Tokenizer, Vocabulary, findLanguage, hashOfPlainWord } from '../dist/index.js';
import { stemEnglishWord } from '../dist/languages/english.js';

const PARTS =
  `a e i o u y b c d g k l m n r s t w x z ss sses ied ies us eed eedly ed edly ing ingly at bl iz bb tt tional enci
  anci abli entli izer ization ational ation ator alism aliti alli fulness ousli ousness iveness iviti biliti bli ogi logi
  fulli lessli li alize icate iciti ical ful ness ative al ance ence er ic able ible ant ement ment ent ism ate iti ous ive
  ize ion sion ll gener commun arsen skis skies dying lying tying idly gently ugly early only singly sky news howe atlas
  cosmos bias andes inning outing canning herring earring proceed exceed succeed`.split(/\s+/);

t.test("our English stemmer gives Snowball's stem for any run of its affixes", async (t) => {
  const words = fc.array(fc.constantFrom(...PARTS), { minLength: 1, maxLength: 5 }).map((parts) => parts.join(''));
  const pairs = PARTS.flatMap((first) => ['', ...PARTS].map((second) => first + second));
  const all = [...pairs, ...fc.sample(words, { seed: 1, numRuns: 20_000 })];
  t.strictSame(
    all.filter((word) => stemEnglishWord(word) !== ENGLISH.stem(word)),
    [],
  );
});

const pairs = testData('snowball');
t.test("and for Snowball's reference words", { skip: pairs.skip }, async (t) => {
  const rows = readFileSync(`${pairs.path}/en.tsv`, 'utf8').trim().split('\n');
  t.ok(rows.length > 1900);
  t.strictSame(
    rows.map((row) => row.split('\t')).filter(([word, stem]) => stemEnglishWord(word) !== stem),
    [],
  );
});

function tokensOf(make, text, language) {
  const vocabulary = new Vocabulary();
  const words = {
    numberOf: vocabulary.numberOf.bind(vocabulary),
    numberOfPlain(spelling, length, hash) {
      const word = spelling.toString('latin1', 0, length);
      assert.equal(hash, hashOfPlainWord(word));
      return vocabulary.numberOf(word, 0, length, language);
    },
  };
  const tokens = [];
  const sink = { token: (word, ...place) => tokens.push([vocabulary.words[word], ...place]) };
  return [make(words, sink).run(text, 3, language), tokens];
}

t.test('the bulk tokenizer gives the tokens of the plain one', async (t) => {
  const pieces = [
    'the',
    'Running',
    'I',
    'x9',
    'a'.repeat(70),
    '](http://a/b)',
    '++',
    "'s",
    '’s',
    ..." \n_+#'](.é天𠮷\u00ad—",
  ];
  const check = (text, code) =>
    assert.deepEqual(
      tokensOf((words, sink) => new BulkTokenizer(words, sink), text, findLanguage(code)),
      tokensOf((words, sink) => new Tokenizer(words, sink, 'document'), text, findLanguage(code)),
    );
  const texts = fc.string({ unit: fc.constantFrom(...pieces), maxLength: 40, size: 'max' });
  t.doesNotThrow(() =>
    fc.assert(fc.property(texts, fc.constantFrom('en', 'tr', 'de'), check), { seed: 1, numRuns: 500 }),
  );
  t.doesNotThrow(() => check(`first${' '.repeat(300_000)}last`, 'en'));
});
