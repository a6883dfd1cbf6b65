import fc from 'fast-check';
import t from 'tap';
import { ENGLISH, Tokenizer, Vocabulary, tokensOf } from '../dist/index.js';

function tokens(text, vocabulary = new Vocabulary()) {
  const found = [];
  const token = (word, position) => found.push(`${vocabulary.stems[vocabulary.stemOf[word]]}@${position}`);
  new Tokenizer(vocabulary, { token }, 'document').run(text, 0, ENGLISH);
  return found.join(' ');
}

const stems = (query) => tokensOf(query, ENGLISH, 'query').map(({ stem }) => stem);

t.test('words are lowered and stemmed, and stop words keep their positions', async (t) => {
  t.equal(tokens('The State of the Art, running.'), 'state@1 art@4 run@5');
  t.equal(tokens('Programming in Go'), 'program@0 go@2');
  t.equal(tokens("the Moon's orbit, James’s"), 'moon@1 orbit@2 jame@3');
});

t.test('identifiers and names with symbols give their parts and the whole', async (t) => {
  t.equal(tokens('set max_retry_count'), 'set@0 max@1 retri@2 count@3 max_retry_count@1');
  t.equal(tokens('C++ or C# or page#top'), 'c@0 c++@0 c@2 c#@2 page@4 top@5');
  t.equal(tokens('read-only'), 'read@0 onli@1');
});

t.test('Markdown markup and link destinations are not words', async (t) => {
  t.equal(tokens('## _Big_ **fish** [here](https://example.org/a_(b)) now'), 'big@0 fish@1 here@2 now@3');
  t.equal(tokens('calls[0](x)'), 'call@0 0@1 x@2');
});

t.test('case, accents and Unicode form do not matter', async (t) => {
  for (const query of ['crème', 'CREME', 'cre\u0300me', 'ｃｒｅｍｅ', 'cre\u00adme'])
    t.strictSame(stems(query), ['creme']);
  t.strictSame(stems('İZMİR IŞIK'), stems('izmir ışık'));
  t.strictSame(stems('😀 Ärger im Büro ❤️'), ['arger', 'im', 'buro']);
});

t.test('marks that make another word are kept', async (t) => {
  t.notSame(stems('किताब'), stems('कुतुब'));
  t.notSame(stems('мой'), stems('мои'));
  t.notSame(stems('か'), stems('が'));
});

t.test('CJK text is found by pairs, or by a character alone', async (t) => {
  t.equal(tokens('東京の'), '東@0 東京@0 京@1 京の@1 の@2');
  t.strictSame(stems('天気予 𠮷'), ['天気', '気予', '𠮷']);
  t.strictSame(stems('ｶﾞｲﾄﾞ'), stems('ガイド'));
});

t.test('a very long word finds itself and no other', async (t) => {
  const long = 'x'.repeat(3000);
  t.strictSame(stems(long), stems(long.toUpperCase()));
  t.notSame(stems(`${long}a`), stems(`${long}b`));
});

t.test('offsets are those of the text as written', async (t) => {
  const written = (text) => tokensOf(text, ENGLISH, 'query').map(({ start, end }) => text.slice(start, end));
  t.strictSame(written('😀 İzmir cre\u0300me C++'), ['İzmir', 'cre\u0300me', 'C', 'C++']);
  t.strictSame(written('a ｶﾞｲﾄﾞ 𠮷野'), ['ｶﾞｲ', 'ｲﾄﾞ', '𠮷野']);
  t.strictSame(written('한국어'.normalize('NFD')), ['한국'.normalize('NFD'), '국어'.normalize('NFD')]);
});

t.test('what a vocabulary has seen before does not change its tokens', async (t) => {
  const used = new Vocabulary();
  const unit = fc.oneof(
    fc.constantFrom(..."ab_+#' ]()/é\u0301東😀\ud800s"),
    fc.string({ unit: 'binary', maxLength: 1 }),
  );
  const same = (text) => tokens(text, used) === tokens(text);
  t.doesNotThrow(() => fc.assert(fc.property(fc.string({ unit, maxLength: 40 }), same), { seed: 2, numRuns: 3000 }));
});
