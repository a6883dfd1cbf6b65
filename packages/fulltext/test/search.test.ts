import assert from 'node:assert/strict';
import { analyseQuery } from '@shoal/analysis';
import fc from 'fast-check';
import t from 'tap';
import { randomNumbers, randomText, randomWord, scoreEverything } from '../../../test/support/plain-search.ts';
import { PostingsCursor } from '../dist/postings/postings-cursor.js';
import { MemoryIndex } from './memory-index.ts';

const termsOf = (text, stem = true) => analyseQuery(text, { stem }).terms;

function randomIndex(random, { segments, documents, words, deleted }) {
  const index = new MemoryIndex(random() < 0.3 ? 0 : 1 << 20);
  for (let segment = 0; segment < segments; segment++) {
    const batch = Array.from({ length: 1 + Math.floor(documents * random()) }, (_, n) => ({
      id: `${Math.floor(random() * 1e6)}-${segment}-${n}|en`,
      content: randomText(random, words),
      meta: [['tag', [`t${Math.floor(30 ** random())}`, random() < 0.5 ? 'even' : 'odd']]],
    }));
    index.add(batch);
    for (const serial of index.documents.keys()) if (random() < deleted) index.delete(serial);
    if (random() < 0.3) index.merge(Math.floor(random() * index.manifest.length));
  }
  return index;
}

function randomQuery(random) {
  const text = Array.from({ length: Math.floor(20 ** random()) }, () => randomWord(random)).join(' ');
  const filter = random() < 0.7 ? [] : [['tag', [['even'], ['t1', 't2'], ['t25']][Math.floor(random() * 3)]]];
  const k = Math.floor(150 ** random());
  return { terms: termsOf(text, random() < 0.8), algorithm: random() < 0.6 ? 'bm25' : 'tfidf', filter, k };
}

t.test('the pruned top k is the top k of scoring everything', async (t) => {
  const shapes = fc.record({
    seed: fc.nat(),
    segments: fc.integer({ min: 1, max: 4 }),
    documents: fc.constantFrom(10, 300, 5000),
    words: fc.constantFrom(3, 30, 150),
    deleted: fc.constantFrom(0, 0.002, 0.3),
  });
  const property = fc.property(shapes, (shape) => {
    const random = randomNumbers(shape.seed);
    const index = randomIndex(random, shape);
    for (let n = 0; n < 15; n++) {
      const query = randomQuery(random);
      const expected = new Map(scoreEverything([...index.documents.values()], query).map((hit) => [hit.id, hit]));
      const unpruned = index.search({ ...query, k: 1e6 });
      assert.equal(unpruned.length, expected.size);
      for (const [rank, { id, score, matched }] of unpruned.entries()) {
        assert.ok(Math.abs(score - expected.get(id).score) < 1e-9);
        assert.equal(matched.join(), expected.get(id).matched.join());
        const above = unpruned[rank - 1];
        assert.ok(!above || above.score > score || (above.score === score && above.id < id));
      }
      assert.deepEqual(index.search(query), unpruned.slice(0, query.k));
    }
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 3, numRuns: 40, endOnFailure: true }));
});

t.test('pruning leaves most blocks of a common word packed', async (t) => {
  const index = new MemoryIndex();
  const content = (n) => (n < 10 || n % 5000 === 0 ? 'common rare' : 'common filler');
  index.add(Array.from({ length: 25_600 }, (_, n) => ({ id: `${n}|en`, content: content(n) })));
  const unpacks = t.capture(PostingsCursor.prototype, 'unpack', PostingsCursor.prototype.unpack);
  t.equal(index.search({ terms: termsOf('common rare'), algorithm: 'bm25', k: 10 }).length, 10);
  t.ok(unpacks().length < 20, 'of 200 blocks');
});

t.test('scores are those of the manual, worked by hand', async (t) => {
  const index = new MemoryIndex();
  index.add(['red fox fox', 'blue fox', 'green hen', ''].map((content, n) => ({ id: `${n}|en`, content })));
  const scores = (algorithm) =>
    index.search({ terms: termsOf('fox'), algorithm, k: 5 }).map(({ score }) => score.toFixed(6));
  // N = 3, df = 2, mean length 7/3.
  t.strictSame(scores('bm25'), ['0.598186', '0.499176']);
  t.strictSame(scores('tfidf'), ['0.270310', '0.202733']);
});

t.test('a frequency or length past 16 bits is still bounded from above', async (t) => {
  const index = new MemoryIndex();
  const fillers = Array.from({ length: 400 }, (_, n) => ({
    id: `${n}|en`,
    content: n % 2 ? 'echo echo other' : 'other',
  }));
  index.add([...fillers, { id: 'long|en', content: 'echo '.repeat(70_000) }]);
  for (const algorithm of ['bm25', 'tfidf'])
    t.match(index.search({ terms: termsOf('echo'), algorithm, k: 1 }), [{ id: 'long|en' }]);
});

t.test('an older snapshot keeps its documents and statistics', async (t) => {
  const index = new MemoryIndex();
  index.add(Array.from({ length: 400 }, (_, n) => ({ id: `${n}|en`, content: n % 2 ? 'fox' : 'fox hen' })));
  index.delete(1);
  const query = { terms: termsOf('fox hen'), algorithm: 'bm25', k: 5 };
  const old = index.snapshot();
  const before = index.search(query, old);
  for (let serial = 2; serial < 50; serial++) index.delete(serial);
  const after = index.search(query);
  t.notSame(after, before);
  t.strictSame(index.search(query, old), before);
  t.strictSame(index.search(query), after);
});

t.test('a filter matches whole values, with AND between keys and OR within one', async (t) => {
  const index = new MemoryIndex();
  const metas = [
    { tag: ['draft'], by: ['ann'] },
    { tag: ['draft_old'] },
    { tag: ['Draft', 'x'.repeat(3000)] },
    { ta: ['gdraft'] },
  ];
  index.add(metas.map((meta, n) => ({ id: `${n}`, content: 'text', meta: Object.entries(meta) })));
  const found = (filter) =>
    index
      .search({ terms: termsOf('text'), algorithm: 'bm25', k: 9, filter: Object.entries(filter) })
      .map(({ id }) => id);
  t.strictSame(found({ tag: ['draft'] }), ['0']);
  t.strictSame(found({ tag: ['draft', 'x'.repeat(3000)] }), ['0', '2']);
  t.strictSame(found({ tag: ['draft', 'Draft'], by: ['ann'] }), ['0']);
  t.strictSame(found({ tag: [] }), []);
});
