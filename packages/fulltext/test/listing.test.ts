import { deepStrictEqual } from 'node:assert';
import { compareText, localId } from '@shoal/core';
import fc from 'fast-check';
import t from 'tap';
import { aggregate, forEachAfterId, listDocuments, metaValues, withoutExpired } from '../dist/index.js';
import { MemoryIndex } from './memory-index.ts';

const ORDERS = ['id', 'key', 'addedAt', 'updatedAt'].flatMap((field) =>
  [true, false].map((ascending) => ({ field, ascending })),
);
const FILTERS = [
  [],
  [['tag', ['a']]],
  [
    ['tag', ['a', '😀']],
    ['kind', ['x']],
  ],
  [['rare', ['yes']]],
  [['tag', []]],
];

const keyOf = ({ id }) => id.slice(0, id.lastIndexOf('|'));
const valuesOf = ({ meta }, key) => meta.find(([name]) => name === key)?.[1] ?? [];
const passes = (document, filter) =>
  filter.every(([key, values]) => valuesOf(document, key).some((value) => values.includes(value)));

function comparing({ field, ascending }) {
  const by = { id: (a, b) => compareText(a.id, b.id), key: (a, b) => compareText(keyOf(a), keyOf(b)) };
  const first = by[field] ?? ((a, b) => a[field] - b[field]);
  return (a, b) => (ascending ? 1 : -1) * first(a, b) || compareText(a.id, b.id);
}

function tally(values) {
  const counts = new Map();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return counts;
}

/** Holds every read of a snapshot to a plain sort of the documents that it had. */
function check(whole, documents, k, now) {
  const snapshot = withoutExpired(whole, now);
  for (const filter of FILTERS) {
    const scope = { filter };
    const wanted = documents.filter((document) => !(document.expiresAt < now) && passes(document, filter));
    for (const order of ORDERS) {
      const { hits, total } = listDocuments(snapshot, { ...scope, order, k });
      const sorted = wanted.toSorted(comparing(order)).slice(0, k);
      deepStrictEqual([total, hits.map(({ serial }) => serial)], [wanted.length, sorted.map(({ serial }) => serial)]);
    }
    const rest = [];
    forEachAfterId(snapshot, filter, 'a|en', (_serial, id) => rest.push(id) > 0);
    const ids = wanted.map(({ id }) => id).sort(compareText);
    deepStrictEqual(
      rest,
      ids.filter((id) => compareText(id, 'a|en') > 0),
    );

    const counted = aggregate(snapshot, { ...scope, facets: ['tag'], times: ['addedAt'] }, () => {});
    const tags = tally(wanted.flatMap((document) => [...new Set(valuesOf(document, 'tag'))]));
    deepStrictEqual(new Map(counted.facets[0]), tags);
    deepStrictEqual(new Map(counted.days[0]), tally(wanted.map(({ addedAt }) => Math.floor(addedAt / 86_400))));
    if (filter.length > 0) continue;
    const listed = new Map(metaValues(snapshot, 2, () => {}));
    deepStrictEqual(listed.get('tag') ?? [], [...tags.keys()].sort(compareText).slice(0, 2));
    deepStrictEqual(listed.has('kind'), wanted.length > 0);
  }
}

const time = fc.oneof(fc.nat(3), fc.integer({ min: 0, max: 253_402_300_799 }));
const document = fc.record({
  key: fc.string({ unit: fc.constantFrom('a', 'b', '|', '~', 'é', '\uffff', '😀'), minLength: 1, maxLength: 4 }),
  lang: fc.constantFrom('en', 'de'),
  addedAt: time,
  updatedAt: time,
  expiresAt: fc.constantFrom(undefined, undefined, 1, 2),
  tags: fc.array(fc.constantFrom('a', 'b', '', '\uffff', '😀'), { maxLength: 3 }),
  kind: fc.constantFrom('x', 'y'),
});
const step = fc.record({
  adds: fc.array(document, { minLength: 1, maxLength: 120, size: 'max' }),
  deletes: fc.array(fc.nat(), { maxLength: 30, size: 'max' }),
  merges: fc.boolean(),
  k: fc.constantFrom(1, 5, 1000),
});

function put(index, written) {
  const latest = new Map(written.map((each) => [localId(each.key, each.lang), each]));
  for (const { id, serial } of index.documents.values()) if (latest.has(id)) index.delete(serial);
  const metaOf = ({ tags, kind, rare }) => [
    ['tag', tags],
    ['kind', [kind]],
    ['rare', rare ? ['yes'] : []],
  ];
  index.add(Array.from(latest, ([id, each]) => ({ ...each, id, meta: metaOf(each), content: undefined })));
}

t.test('pages, totals and counts are those of a plain sort, after any history and on older snapshots', async (t) => {
  const property = fc.property(fc.array(step, { minLength: 1, maxLength: 5 }), fc.boolean(), (steps, cached) => {
    const index = new MemoryIndex(cached ? 1 << 24 : 0);
    let earlier;
    for (const { adds, deletes, merges, k } of steps) {
      put(index, adds);
      for (const pick of deletes) {
        const serials = [...index.documents.keys()];
        if (serials.length > 0) index.delete(serials[pick % serials.length]);
      }
      if (merges) index.merge();
      const now = [index.snapshot(), [...index.documents.values()]];
      check(...now, k, 3);
      if (earlier) check(...earlier, k, 2);
      earlier = now;
    }
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 6, numRuns: 25 }));
});

t.test(
  'a rare filter in a large segment gives the same pages, and a page reads nothing once it is indexed',
  async (t) => {
    const index = new MemoryIndex(1 << 24);
    const written = Array.from({ length: 3000 }, (_, n) => {
      const times = { addedAt: n % 5, updatedAt: (n * 7919) % 3000 };
      return { key: `page ${(n * 31) % 3000}`, lang: 'en', ...times, tags: ['a'], kind: 'x', rare: n % 500 === 1 };
    });
    put(index, written);
    const snapshot = index.snapshot();
    t.doesNotThrow(() => check(snapshot, [...index.documents.values()], 50, 0));
    const sealed = { ...snapshot, storage: { read: () => t.fail('it read the segment') } };
    for (const order of ORDERS) t.equal(listDocuments(sealed, { filter: FILTERS[1], order, k: 5 }).total, 3000);
  },
);
