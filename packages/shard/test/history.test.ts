import assert from 'node:assert/strict';
import { isExpired } from '@shoal/core';
import { planLocally } from '@shoal/ranking';
import fc from 'fast-check';
import t from 'tap';
import { randomNumbers, randomText, randomWord, textQueryOf } from '../../../test/support/plain-search.ts';
import { TestShard, bytesOf, put, remove } from './test-shard.ts';

const withoutSerials = (hits) => hits.map(({ id, score, matched }) => ({ id, score, matched }));

/** Everything that a caller could see. */
function answers(shard, seed) {
  const random = randomNumbers(seed);
  return shard.read((snapshot) =>
    Array.from({ length: 8 }, (_, n) => {
      const algorithm = ['bm25', 'tfidf', 'pmisparse'][n % 3];
      const query = textQueryOf({
        query: `${randomWord(random)} ${randomWord(random)} walk`,
        algorithm,
        disableStem: n === 3,
      });
      const filter = n % 3 === 2 ? [['tag', ['t1']]] : [];
      const plan = planLocally(query, (request) => snapshot.statistics(request));
      const text = snapshot.searchText(plan, { k: 12, filter }).hits;
      const vector = bytesOf([1, random(), random()]);
      const near = snapshot.searchVectors({ vector, algorithm: 'flat', metric: 'cosine', k: 7, threshold: -1, filter });
      const list = snapshot.list({ order: { field: 'key', ascending: n % 2 === 0 }, k: 5, filter });
      const contents = text.map(({ serial }) => snapshot.document(serial, true).content);
      return [plan, ...[text, near.hits, list.hits].map(withoutSerials), list.total, contents, snapshot.counts];
    }),
  );
}

t.test(
  'any history of adds, updates, deletes, expiries, merges and restarts answers as a fresh shard of what is left',
  async (t) => {
    const steps = fc.array(
      fc.constantFrom('write', 'write', 'write', 'write', 'merge', 'merge', 'read', 'restart', 'wait'),
      {
        minLength: 10,
        maxLength: 80,
        size: 'max',
      },
    );
    const property = fc.asyncProperty(fc.nat(), fc.constantFrom(5, 60, 600), steps, async (seed, keys, history) => {
      const random = randomNumbers(seed);
      const below = (limit) => Math.floor(random() * limit);
      const [shard, fresh] = [new TestShard(), new TestShard()];
      const left = new Map();
      const change = () => {
        const key = `k${below(keys)}`;
        left.delete(key);
        if (random() < 0.3) return remove(key);
        const vector = random() < 0.7 ? bytesOf([1, below(3), below(3)]) : undefined;
        left.set(key, { key, content: randomText(random, 30), meta: [['tag', [`t${below(3)}`]]], vector });
        if (random() < 0.4) left.get(key).expiresAt = shard.time / 1000 + below(5);
        return put(left.get(key));
      };
      try {
        for (const step of history) {
          if (step === 'write')
            shard.append(...Array.from({ length: 1 + below(keys / 4) }, () => shard.entry(change())));
          else if (step === 'merge') shard.merger.step(() => true);
          else if (step === 'wait') shard.time += 1000;
          else if (step === 'read') answers(shard, seed);
          else await shard.reopen();
        }
        fresh.apply(put(...[...left.values()].filter((document) => !isExpired(document, shard.time))));
        assert.deepEqual(answers(shard, seed), answers(fresh, seed));
        shard.mergeAll();
        assert.deepEqual(answers(shard, seed), answers(fresh, seed));
      } finally {
        await Promise.all([shard.destroy(), fresh.destroy()]);
      }
    });
    await t.resolves(fc.assert(property, { seed: 6, numRuns: 25, endOnFailure: true }));
  },
);

function fillForLongMerge(shard) {
  const random = randomNumbers(7);
  const words = () => Array.from({ length: 100 }, () => `w${Math.floor(random() * 1e9)}`).join(' ');
  for (let batch = 0; batch < 8; batch++) {
    shard.apply(put(...Array.from({ length: 250 }, (_, n) => ({ key: `${batch}.${n}`, content: `walk ${words()}` }))));
  }
}

const WALK = { fields: ['content'], probes: [{ kind: 'term', term: { stem: 'walk' } }] };
const holders = (shard) => shard.read((snapshot) => snapshot.statistics(WALK).findings[0].holders);

t.test('a document deleted while its segment is being merged stays deleted', async (t) => {
  const shard = new TestShard(t);
  fillForLongMerge(shard);
  shard.apply(remove('0.1'));
  shard.merger.step(() => true);
  t.equal(shard.writer.progress().segments, 8, 'the merge has only begun');
  shard.apply(remove('0.2', '7.7'));
  const held = shard.reader.snapshot();
  shard.apply(remove('3.3'));
  shard.mergeAll();
  t.equal(shard.writer.progress().segments, 1);
  t.strictSame([shard.get('0.2'), shard.get('3.3'), holders(shard)], [undefined, undefined, 1996]);
  t.equal(held.statistics(WALK).findings[0].holders, 1997, 'a held snapshot still reads the old segments');
  held.release();
});

t.test('a merge that is cut off leaves nothing behind, and runs again', async (t) => {
  const shard = new TestShard(t);
  fillForLongMerge(shard);
  const pages = () => shard.writer.store.read((at) => shard.writer.store.tables.segments.keys({}, at).length);
  const before = pages();
  shard.merger.step(() => false);
  t.ok(pages() > before && shard.writer.progress().segments === 8, 'part of its output is stored');
  await shard.reopen();
  t.equal(pages(), before);
  shard.mergeAll();
  t.strictSame([shard.writer.progress().segments, holders(shard)], [1, 2000]);
});
