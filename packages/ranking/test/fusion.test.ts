import t from 'tap';
import { fuse, listingOrder, mergeHits } from '../dist/index.js';

const hits = (scores) => Object.entries(scores).map(([id, score]) => ({ id, score, serial: 0 }));
const table = (fused) => fused.map((each) => [each.hit.id, each.combinedScore, each.ftsScore, each.vectorScore]);
const [text, vector] = [hits({ a: 10, b: 6, c: 2 }), hits({ c: 0.875, d: 0.5 })];

t.test('alpha blends min-max keyword scores with raw vector scores', async (t) => {
  t.strictSame(table(fuse(text, vector, { strategy: 'alpha', alpha: 0.5 })), [
    ['a', 0.5, 1, 0],
    ['c', 0.4375, 0, 0.875],
    ['b', 0.25, 0.5, 0],
    ['d', 0.25, 0, 0.5],
  ]);
});

t.test('RRF adds reciprocal ranks, counted from 1, and shows raw scores', async (t) => {
  t.strictSame(table(fuse(text, vector, { strategy: 'rrf', k: 60 })), [
    ['c', 1 / 63 + 1 / 61, 2, 0.875],
    ['a', 1 / 61, 10, 0],
    ['b', 1 / 62, 6, 0],
    ['d', 1 / 62, 0, 0.5],
  ]);
});

t.test('alpha 0 is keywords only, and alpha 1 vectors only', async (t) => {
  const ids = (alpha) => fuse(text, vector, { strategy: 'alpha', alpha }).map(({ hit }) => hit.id);
  t.strictSame(ids(0), ['a', 'b', 'c']);
  t.strictSame(ids(1), ['c', 'd']);
});

t.test('a lone keyword hit, or hits that tie, get full credit', async (t) => {
  const fusion = { strategy: 'alpha', alpha: 0.25 };
  t.strictSame(table(fuse(hits({ a: 3 }), [], fusion)), [['a', 0.75, 1, 0]]);
  t.strictSame(table(fuse(hits({ a: 0, b: 0 }), [], fusion)), [
    ['a', 0.75, 1, 0],
    ['b', 0.75, 1, 0],
  ]);
});

t.test('merged ties go to the smaller id, and a listing by key ignores the language', async (t) => {
  const ids = (merged) => merged.map(({ id }) => id);
  t.strictSame(ids(mergeHits([hits({ z: 2, b: 1 }), hits({ a: 1, c: 1 })], 3)), ['z', 'a', 'b']);
  const byKey = listingOrder({ field: 'key', ascending: true });
  t.strictSame(ids(mergeHits([hits({ 'ab|en': 0 }), hits({ 'a|fr': 0 })], 2, byKey)), ['a|fr', 'ab|en']);
});
