import assert from 'node:assert/strict';
import { evidenceOf, likelyHits, planProvisionally, provisionalDepth } from '@shoal/ranking';
import { rescore, suitsProvisional } from '@shoal/ranking';
import fc from 'fast-check';
import t from 'tap';
import { randomDocument, randomNumbers, randomRequest, textQueryOf } from '../../../test/support/plain-search.ts';
import { searchText, textStatistics } from '../dist/index.js';
import { MemoryIndex } from './memory-index.ts';

const unlimited = () => {};

function indexOf(documents) {
  const index = new MemoryIndex();
  if (documents.length > 0) index.add(documents);
  return index;
}

/** What `MemoryIndex.search` gives for all the parts together, or undefined without a proof. */
function searchParts(parts, request, depth) {
  const query = textQueryOf(request);
  const replies = parts.map((part) => {
    const index = part.snapshot();
    const { plan, provisional } = planProvisionally(query, (asked) =>
      textStatistics(index, asked, unlimited, unlimited),
    );
    const search = { k: depth, filter: Object.entries(request.filterMeta ?? {}), explain: true };
    const text = searchText(index, plan, search, unlimited).hits.map((hit) => ({
      ...hit,
      matched: undefined,
      evidence: evidenceOf(hit),
    }));
    return { text, provisional: { ...provisional, floor: text.at(depth - 1)?.score } };
  });
  const { hits, plan } = rescore(query, replies, request.k);
  return hits?.map((hit) => ({ ...hit, matched: [...new Set(hit.matched.map((term) => plan.labels[term]))] }));
}

const shown = (hits) => hits.map(({ id, score, matched }) => ({ id, score, matched }));

t.test(
  'a top k that is proved from parts is that of the whole, to the bit, however unlike the parts are',
  async (t) => {
    const outcomes = { cutAndProved: 0, unproved: 0 };
    const shapes = fc.record({
      seed: fc.nat(),
      documents: fc.constantFrom(3, 60, 400),
      words: fc.constantFrom(4, 40),
      count: fc.integer({ min: 2, max: 5 }),
      placement: fc.constantFrom('even', 'uneven', 'by length', 'by text'),
    });
    const property = fc.property(shapes, ({ seed, documents: size, words, count, placement }) => {
      const random = randomNumbers(seed);
      const documents = Array.from({ length: size }, (_, n) => {
        const { lang, content, meta } = randomDocument(random, words);
        return { id: `${n}|${lang}`, lang, content, meta: Object.entries(meta) };
      });
      if (placement === 'by length') documents.sort((a, b) => a.content.length - b.content.length);
      if (placement === 'by text') documents.sort((a, b) => Number(a.content > b.content) - 0.5);
      const partOf = (n) => Math.floor(count * (n / size) ** (placement === 'uneven' ? 4 : 1));
      const parts = Array.from({ length: count }, (_, part) => indexOf(documents.filter((_, n) => partOf(n) === part)));
      const whole = indexOf(documents);
      for (let n = 0; n < 40; n++) {
        const request = { ...randomRequest(random), fuzzy: 0, k: Math.floor(20 ** random()) };
        if (!suitsProvisional(textQueryOf(request))) continue;
        const depth = 1 + Math.floor(2 * request.k * random());
        const hits = searchParts(parts, request, depth);
        if (hits) assert.deepEqual(shown(hits), shown(whole.search(request)));
        if (!hits) outcomes.unproved++;
        else if (whole.search({ ...request, k: size }).length > count * depth) outcomes.cutAndProved++;
      }
    });
    t.doesNotThrow(() => fc.assert(property, { seed: 5, numRuns: 60, endOnFailure: true }));
    t.ok(outcomes.cutAndProved > 10 && outcomes.unproved > 10, `both happened: ${JSON.stringify(outcomes)}`);
  },
);

t.test('nothing is proved while a document that was left out may tie with the last', async (t) => {
  const part = (name) =>
    indexOf(Array.from({ length: 8 }, (_, n) => ({ id: `${name}${n}|en`, content: 'same words' })));
  const request = { query: 'words', k: 3 };
  t.equal(searchParts([part('a'), part('b')], request, 2), undefined);
  t.strictSame(
    searchParts([part('a'), part('b')], request, 9).map(({ id }) => id),
    ['a0|en', 'a1|en', 'a2|en'],
  );
});

t.test('a part is asked for little more than its share of the hits, and the only part for all', async (t) => {
  t.strictSame(
    [likelyHits(10, 1), likelyHits(10, 1 / 2), likelyHits(10, 1 / 16), likelyHits(100, 1 / 2)],
    [10, 9, 4, 63],
  );
  t.ok(provisionalDepth(10, 1) > 10);
});
