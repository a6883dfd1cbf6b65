import { join } from 'node:path';
import { METRICS } from '@shoal/core';
import t from 'tap';
import { FLOORS, glove } from '../../../test/support/glove.ts';
import { MemorySource, query, randomVectors } from './support/memory-source.js';
import { INDEXES, openShard, recallOf } from './support/shard.ts';

const { skip, rows } = glove();

// test/vector-indexes.test.ts holds cosine to the same floors on a cluster, under filters and after changes.
t.test('on GloVe every index reaches its floor under the other metrics too, and at k = 100', { skip }, async (t) => {
  const source = new MemorySource(100, rows('base').slice(0, 10_000));
  const probes = rows('query').slice(0, 100);
  const shard = openShard(t, source);
  for (const metric of METRICS.filter((each) => each !== 'cosine')) {
    for (const algorithm of INDEXES) {
      shard.build({ algorithm, metric });
      for (const k of [10, 100]) {
        const queries = probes.slice(0, 1000 / k).map((probe) => query(probe, { algorithm, metric, k }));
        source.reads = 0;
        shard.search(queries[0]);
        t.ok(source.reads <= 10 * k, 'the index answers, and scores at most 100 candidates for 10 hits');
        const recall = recallOf(shard, queries);
        t.ok(recall >= FLOORS[algorithm], `${algorithm}, ${metric}, k = ${k}: ${recall}`);
      }
    }
  }
});

t.test('the defaults hold at dimensions that nothing divides, short and long', async (t) => {
  const root = t.testdir();
  for (const dimensions of [7, 131, 523]) {
    // Off-centre, and varying in 20 directions more than in the others, as embeddings do.
    const [centre, ...axes] = randomVectors(21, dimensions, 3);
    const weights = randomVectors(2030, 20, 4);
    const vectors = randomVectors(2030, dimensions).map((noise, row) =>
      noise.map((value, i) => axes.reduce((sum, axis, a) => sum + axis[i] * weights[row][a], value + 3 * centre[i])),
    );
    const shard = openShard(t, new MemorySource(dimensions, vectors.slice(30)), {
      folder: join(root, `${dimensions}`),
    });
    for (const spec of [...INDEXES.map((algorithm) => ({ algorithm })), { algorithm: 'sq', parameters: { bits: 4 } }]) {
      await shard.update(spec);
      const recall = recallOf(
        shard,
        vectors.slice(0, 30).map((vector) => query(vector, spec)),
      );
      t.ok(recall >= FLOORS[spec.algorithm], `${spec.algorithm} at ${dimensions}: ${recall}`);
    }
  }
});
