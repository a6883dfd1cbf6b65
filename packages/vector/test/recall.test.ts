import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { METRICS } from '@shoal/core';
import t from 'tap';
import { testData } from '../../../test/support/test-data.ts';
import { MemorySource, query } from './support/memory-source.js';
import { openShard, recallOf } from './support/shard.ts';

const { path, skip } = testData('glove-20k');

function rowsOf(Type, name) {
  const all = new Type(Uint8Array.from(readFileSync(join(path, name))).buffer);
  return Array.from({ length: all.length / 100 }, (_, row) => all.subarray(row * 100, (row + 1) * 100));
}

t.test('on GloVe, flat finds every true neighbour and hnsw 95%', { skip }, async (t) => {
  const source = new MemorySource(100, rowsOf(Float32Array, 'base.f32'));
  const probes = rowsOf(Float32Array, 'query.f32');
  const shard = openShard(t, source);
  const holds = (title, fields) => {
    const recall = recallOf(
      shard,
      probes.map((probe) => query(probe, fields)),
    );
    t.ok(recall >= 0.95, `${title}: ${recall}`);
  };
  const holdsUnderFilters = (title) => {
    for (const oneIn of [2, 5, 10, 100]) {
      holds(`${title}, one in ${oneIn} kept`, { filter: source.filter((owner) => owner % oneIn === 1) });
    }
  };

  t.same(
    probes.map((probe) => shard.search(query(probe)).hits.map((hit) => hit.owner)),
    rowsOf(Int32Array, 'groundtruth.i32').map((truth) => [...truth.subarray(0, 10)]),
  );
  for (const metric of METRICS) {
    shard.build(metric);
    holds(metric, { metric });
  }
  holds('k = 100', { k: 100 });
  holdsUnderFilters('all');

  for (let owner = 0; owner < 20_000; owner += 3) source.remove(owner);
  for (const metric of METRICS) holds(`${metric}, a third removed`, { metric });
  holdsUnderFilters('a third removed');
});
