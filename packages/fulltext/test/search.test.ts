import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { checkAgainstScan } from '../../../test/support/plain-scan.ts';
import { randomDocument, randomNumbers, randomRequest, randomWord } from '../../../test/support/plain-search.ts';
import { PostingsCursor } from '../dist/postings/postings-cursor.js';
import { MemoryIndex } from './memory-index.ts';

function randomIndex(random, { segments, documents, words, deleted }) {
  const index = new MemoryIndex(random() < 0.3 ? 0 : 1 << 20);
  for (let segment = 0; segment < segments; segment++) {
    const batch = Array.from({ length: 1 + Math.floor(documents * random()) }, (_, n) => {
      const { lang, content, meta } = randomDocument(random, words);
      return { id: `${Math.floor(random() * 1e6)}-${segment}-${n}|${lang}`, lang, content, meta: Object.entries(meta) };
    });
    index.add(batch);
    for (const serial of index.documents.keys()) if (random() < deleted) index.delete(serial);
    if (random() < 0.3) index.merge(Math.floor(random() * index.manifest.length));
  }
  return index;
}

const shapes = (documents, words) =>
  fc.record({
    seed: fc.nat(),
    segments: fc.integer({ min: 1, max: 4 }),
    documents: fc.constantFrom(...documents),
    words: fc.constantFrom(...words),
    deleted: fc.constantFrom(0, 0.002, 0.3),
  });

t.test('every mode and scorer gives the hits, scores and terms of a plain scan', async (t) => {
  const property = fc.property(shapes([8, 40, 400], [4, 40]), (shape) => {
    const random = randomNumbers(shape.seed);
    const index = randomIndex(random, shape);
    for (let n = 0; n < 12; n++) {
      const request = randomRequest(random);
      const hits = index.search({ ...request, explain: true });
      checkAgainstScan(hits, [...index.documents.values()], request);
      for (const { score, parts } of hits)
        assert.equal(
          parts.reduce((sum, part) => sum + part.score, 0),
          score,
        );
    }
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 6, numRuns: 40, endOnFailure: true }));
});

t.test('the pruned top k, on any page, is that of scoring everything', async (t) => {
  const property = fc.property(shapes([10, 300, 5000], [3, 30, 150]), (shape) => {
    const random = randomNumbers(shape.seed);
    const index = randomIndex(random, shape);
    for (let n = 0; n < 12; n++) {
      const query = Array.from({ length: Math.floor(20 ** random()) }, () => randomWord(random)).join(' ');
      const algorithm = ['bm25', 'tfidf', 'bm25', 'pmisparse'][n % 4];
      const request = { ...randomRequest(random), query, mode: 'simple', fuzzy: 0, algorithm };
      const unpruned = index.search({ ...request, k: 300, count: { facets: [] } });
      const k = Math.floor(150 ** random());
      assert.deepEqual(index.search({ ...request, k }), unpruned.slice(0, k));
      if (unpruned.length >= k)
        assert.deepEqual(index.search({ ...request, k, after: unpruned[k - 1] }), unpruned.slice(k, 2 * k));
    }
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 3, numRuns: 30, endOnFailure: true }));
});

t.test('a search that is stopped at any point leaves the next one whole', async (t) => {
  const random = randomNumbers(11);
  const index = randomIndex(random, { segments: 3, documents: 300, words: 30, deleted: 0.1 });
  for (let n = 0; n < 60; n++) {
    const request = randomRequest(random);
    let calls = 0;
    const whole = index.search(request, undefined, () => calls++);
    let left = Math.floor(calls * random());
    if (calls > 0) assert.throws(() => index.search(request, undefined, () => assert.ok(left-- > 0)));
    t.strictSame(index.search(request), whole);
  }
});

t.test('pruning leaves most blocks of a common word packed', async (t) => {
  const index = new MemoryIndex();
  const content = (n) => (n < 10 || n % 5000 === 0 ? 'common rare' : 'common filler');
  index.add(Array.from({ length: 25_600 }, (_, n) => ({ id: `${n}|en`, content: content(n) })));
  const unpacks = t.capture(PostingsCursor.prototype, 'unpack', PostingsCursor.prototype.unpack);
  t.equal(index.search({ query: 'common rare', algorithm: 'bm25', k: 10 }).length, 10);
  t.ok(unpacks().length < 20, 'of 200 blocks');
});

t.test('scores are those of the manual, worked by hand', async (t) => {
  const index = new MemoryIndex();
  index.add(['red fox fox', 'blue fox', 'green hen', ''].map((content, n) => ({ id: `${n}|en`, content })));
  const scores = (algorithm) => index.search({ query: 'fox', algorithm, k: 5 }).map(({ score }) => score.toFixed(6));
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
    t.match(index.search({ query: 'echo', algorithm, k: 1 }), [{ id: 'long|en' }]);
});

t.test('an older snapshot keeps its documents and statistics', async (t) => {
  const index = new MemoryIndex();
  index.add(Array.from({ length: 400 }, (_, n) => ({ id: `${n}|en`, content: n % 2 ? 'fox' : 'fox hen' })));
  index.delete(1);
  const query = { query: 'fox hen', algorithm: 'bm25', k: 5 };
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
    index.search({ query: 'text', algorithm: 'bm25', k: 9, filterMeta: filter }).map(({ id }) => id);
  t.strictSame(found({ tag: ['draft'] }), ['0']);
  t.strictSame(found({ tag: ['draft', 'x'.repeat(3000)] }), ['0', '2']);
  t.strictSame(found({ tag: ['draft', 'Draft'], by: ['ann'] }), ['0']);
  t.strictSame(found({ tag: [] }), []);
});
