import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { randomDocument, randomNumbers, randomRequest } from '../../../test/support/plain-search.ts';
import { idOfSerial, serialOfId, withoutExpired } from '../dist/index.js';
import { PostingsCursor, overlap } from '../dist/postings/postings-cursor.js';
import { DictionaryKey } from '../dist/segment/dictionary-key.js';
import { MemoryIndex } from './memory-index.ts';

const numbered = (count, make) => Array.from({ length: count }, (_, n) => make(n));

t.test('an intersection finds the documents and frequencies that were written', async (t) => {
  const shares = fc.constantFrom(0.002, 0.05, 0.9, 1);
  const property = fc.property(fc.nat(), shares, shares, (seed, held, asked) => {
    const random = randomNumbers(seed);
    const frequencies = numbered(3000, (n) => (n === 0 || random() < held ? Math.ceil(9 ** random()) : 0));
    const index = new MemoryIndex();
    index.add(frequencies.map((frequency, n) => ({ id: `${n}`, content: 'fox '.repeat(frequency) })));
    const cursor = new PostingsCursor();
    index.snapshot().views[0].segment.openPostings(index, 'fox', cursor);

    const targets = Int32Array.from(frequencies.keys()).filter(() => random() < asked);
    const cut = Math.floor(random() * targets.length);
    const found = [targets.subarray(0, cut), targets.subarray(cut)].flatMap((docs) =>
      numbered(cursor.intersect(docs, docs.length), (i) => [
        docs[overlap.targets[i]],
        cursor.frequencyOf(overlap.places[i]),
      ]),
    );
    const expected = [...targets].map((doc) => [doc, frequencies[doc]]).filter(([, frequency]) => frequency > 0);
    assert.deepEqual(found, expected);
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 7, numRuns: 20, endOnFailure: true }));
});

t.test('a dictionary finds its terms and no others, before and after its blocks are hashed', async (t) => {
  // Many blocks then start with the same six bytes.
  const words = numbered(12_000, (n) => (n % 3 ? `longstart${n}` : `w${n}`));
  const index = new MemoryIndex();
  index.add([{ id: 'a', content: words.filter((_, n) => n % 2 === 0).join(' ') }]);
  const [{ segment }] = index.snapshot().views;
  const has = (key) => segment.find(index, new DictionaryKey(key)) !== undefined;
  t.ok(segment.blockCount > 4);
  const wrong = [...words, ...words].filter((word, n) => has(word) !== (n % 2 === 0));
  t.strictSame(wrong, []);
  t.strictSame(['', 'a', 'longst', 'longstart', 'zz'].filter(has), []);
});

t.test('ids and serials lead to each other across pages and gaps, whatever the cache holds', async (t) => {
  for (const cacheBytes of [0, 1 << 20]) {
    const random = randomNumbers(cacheBytes);
    const index = new MemoryIndex(cacheBytes);
    const documents = numbered(4000, (n) => ({ id: `${n % 7 ? 'key' : 'żółw'}${n}|en`, content: 'text' }));
    const deleteSome = () => [...index.documents.keys()].forEach((serial) => random() < 0.1 && index.delete(serial));
    index.add(documents.slice(0, 3000));
    deleteSome();
    index.merge();
    index.add(documents.slice(3000));
    deleteSome();
    const snapshot = index.snapshot();
    const serials = documents.map(({ id }) => serialOfId(snapshot, id));
    t.strictSame(
      serials.filter((serial, n) => serial !== (index.documents.has(n + 1) ? n + 1 : undefined)),
      [],
    );
    t.ok([...index.documents].every(([serial, { id }]) => idOfSerial(snapshot, serial) === id));
  }
});

t.test('of thousands of equal scores, the smallest ids come first on every page', async (t) => {
  const random = randomNumbers(2);
  const ids = numbered(3000, (n) => `${Math.floor(random() * 1e6)}-${n}|en`);
  const index = new MemoryIndex();
  for (const part of [ids.slice(0, 2000), ids.slice(2000)]) index.add(part.map((id) => ({ id, content: 'red fox' })));
  for (const query of ['red fox', '+red +fox', '"red fox"']) {
    const first = index.search({ query, algorithm: 'bm25', k: 5 });
    const second = index.search({ query, algorithm: 'bm25', k: 5, after: first[4] });
    t.strictSame(
      [...first, ...second].map(({ id }) => id),
      ids.toSorted().slice(0, 10),
    );
  }
});

t.test('expired documents count as deleted ones do, and an older snapshot still has them', async (t) => {
  const random = randomNumbers(9);
  const index = new MemoryIndex();
  const document = (n) => {
    const { lang, content, meta } = randomDocument(random, 20);
    return { id: `${n}|${lang}`, lang, content, meta: Object.entries(meta), expiresAt: Math.ceil(100 * random()) };
  };
  index.add(numbered(600, document));
  for (let serial = 1; serial < 600; serial += 17) index.delete(serial);
  const requests = numbered(30, (n) => ({ ...randomRequest(random), algorithm: n % 2 ? 'bm25f' : 'bm25', k: 20 }));
  const answers = (snapshot) => requests.map((request) => index.search(request, snapshot));
  const old = index.snapshot();
  const [whole, unexpired] = [answers(old), answers(withoutExpired(old, 30))];
  for (const [serial, { expiresAt }] of index.documents) if (expiresAt < 30) index.delete(serial);
  t.notSame(unexpired, whole);
  t.strictSame(answers(index.snapshot()), unexpired);
  t.strictSame(answers(old), whole);
});

t.test('searches keep no more than the cache allows, and a closed index keeps nothing', async (t) => {
  const budget = 200_000;
  const index = new MemoryIndex(budget);
  index.add(numbered(10_000, (n) => ({ id: `${'long key '.repeat(8)}${n}|en`, content: `w${n} v${n} all` })));
  t.ok(index.manifest[0].bytes > 5 * budget);
  let most = 0;
  for (let n = 0; n < 10_000; n += 97) {
    assert.equal(index.search({ query: `"w${n} v${n}"`, algorithm: 'bm25', k: 1 })[0].serial, n + 1);
    most = Math.max(most, index.cache.bytes);
  }
  t.ok(most > budget / 2 && most <= budget, `${most} bytes`);
  index.segments.close();
  t.equal(index.cache.bytes, 0);
});
