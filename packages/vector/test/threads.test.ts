import { once } from 'node:events';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import t from 'tap';
import { VectorIndex } from '../dist/index.js';
import { MemorySource, query, randomVectors } from './support/memory-source.js';
import { addon, faiss, lock, openShard } from './support/shard.ts';

const D = 8;

function startBuilder(folder, count, rounds) {
  const workerData = { addon, lock, folder, count, dimensions: D, rounds };
  return new Worker(new URL('support/build-thread.js', import.meta.url), { workerData, execArgv: [], env: {} });
}

t.test('threads make, load and search graphs at the same time, and may end in any order', async (t) => {
  const root = t.testdir();
  const vectors = randomVectors(1500, D);
  const source = new MemorySource(D, vectors);
  const request = query(vectors[3], { algorithm: 'hnsw' });
  const folder = join(root, 'large');
  const expected = JSON.stringify(openShard(t, source, { folder }).search(request).hits);

  // Tiny graphs keep two threads in faiss-node's factories, while a third replaces the file that this one loads.
  const builders = [startBuilder(folder, 1500, 6), ...['a', 'b'].map((name) => startBuilder(join(root, name), 8, 400))];
  let running = true;
  const exits = Promise.all(builders.map((builder) => once(builder, 'exit'))).finally(() => (running = false));
  const results = new Set();
  do {
    const index = new VectorIndex({ folder, faiss });
    results.add(JSON.stringify(index.search(source, request).hits));
    index.close();
    await setImmediate();
  } while (running);

  t.same(await exits, [[0], [0], [0]]);
  t.same([...results], [expected]);
  t.equal(openShard(t, source, { folder }).search(request).algorithm, 'hnsw');
});

t.test('a thread that ends while it holds the lock does not block the others for good', async (t) => {
  const script = `
    const { module, addon, lock } = require('node:worker_threads').workerData;
    import(module).then(({ AddonLock }) => new AddonLock(addon, lock).run(() => process.exit(7)));`;
  const workerData = { module: new URL('../dist/faiss/addon.js', import.meta.url).href, addon, lock };
  t.same(await once(new Worker(script, { eval: true, workerData, execArgv: [], env: {} }), 'exit'), [7]);
  const shard = openShard(t, new MemorySource(2, [[1, 2]]));
  shard.build({ algorithm: 'hnsw' });
  t.equal(shard.search(query([1, 2], { algorithm: 'hnsw' })).algorithm, 'hnsw');
});
