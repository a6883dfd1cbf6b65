import { METRICS } from '@shoal/core';
import t from 'tap';
import { MemorySource, query, randomVectors } from './support/memory-source.js';
import { plainScan } from './support/plain-scan.ts';
import { INDEXES, openShard } from './support/shard.ts';

const D = 16;
const [probe] = randomVectors(1, D, 99);
const ownersOf = (hits) => hits.map((hit) => hit.owner);
const nearProbe = (count) => randomVectors(count, D, 7).map((noise) => probe.map((value, i) => value + noise[i] / 20));

/** Checks the hits of every algorithm under every metric. */
function eachSearch(title, source, check) {
  t.test(title, async (t) => {
    const shard = openShard(t, source);
    for (const metric of METRICS) {
      for (const algorithm of INDEXES) shard.build({ algorithm, metric });
      // Flat goes last, so that there is no resident matrix to fall back on.
      const fresh = openShard(t, source, { folder: shard.folder });
      for (const algorithm of [...INDEXES, 'flat']) {
        const search = (fields) => {
          const result = fresh.search(query(probe, { metric, algorithm, ...fields }));
          t.equal(result.algorithm, algorithm);
          return result.hits;
        };
        check(t, search, (fields) => plainScan(source, query(probe, { metric, ...fields })));
      }
    }
  });
}

const tagged = new MemorySource(D, randomVectors(2000, D));
eachSearch('a filter that keeps only the farthest vectors still gives k hits', tagged, (t, search, plain) => {
  for (const kept of [12, 1000]) {
    const farthest = ownersOf(plain({ k: 2000 })).slice(-kept);
    const found = ownersOf(search({ filter: tagged.filter((owner) => farthest.includes(owner)) }));
    // Half of the vectors are too many to score exactly, and the best of them score all but alike.
    const good = farthest.slice(0, kept === 12 ? 10 : 25);
    t.same([found.length, found.filter((owner) => !good.includes(owner))], [10, []]);
  }
  t.same(search({ filter: tagged.filter(() => false) }), []);
});

eachSearch('k = 200 of 1,000 gives 200', new MemorySource(D, randomVectors(1000, D)), (t, search) => {
  t.equal(search({ k: 200 }).length, 200);
});

eachSearch('k = 10 of 3 gives 3, and k = 0 none', new MemorySource(D, randomVectors(3, D)), (t, search) => {
  t.equal(search({}).length, 3);
  t.same(search({ k: 0 }), []);
});

eachSearch('an empty shard gives none', new MemorySource(0), (t, search) => t.same(search({}), []));

for (const [chunks, short] of [
  [40, 30],
  [400, 3000],
]) {
  const source = new MemorySource(D, [nearProbe(chunks).flatMap((chunk) => [...chunk]), ...randomVectors(short, D)]);
  eachSearch(`${chunks} close chunks among ${short} short documents are one hit of 10`, source, (t, search, plain) => {
    const hits = search({});
    t.equal(new Set(ownersOf(hits)).size, 10);
    t.equal(hits.find((hit) => hit.owner === 0).chunk, plain({}).find((hit) => hit.owner === 0).chunk);
  });
}

for (const [copies, others] of [
  [10, 15],
  [10, 3000],
  [500, 2000],
]) {
  const source = new MemorySource(D, [
    ...randomVectors(others, D),
    ...Array(copies).fill(probe.map((value) => value * 1.5)),
  ]);
  eachSearch(`${copies} identical documents among ${others} all tie with the k-th`, source, (t, search, plain) => {
    t.same(ownersOf(search({ k: 5 })), ownersOf(plain({ k: 5 })));
  });
}

eachSearch('hits below the threshold are left out, and one exactly at it stays', tagged, (t, search) => {
  const best = search({}).slice(0, 3);
  t.same(search({ threshold: best[2].score }), best);
  t.same(search({ threshold: 1e9 }), []);
});
