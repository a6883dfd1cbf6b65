import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import t from 'tap';
import { nativeParts } from '../../../test/support/native.ts';

// One thread uses faiss at a time here, so each has a lock of its own and none waits to take one over.
const script = `
  const { parentPort, workerData } = require('node:worker_threads');
  import(workerData.module).then(async ({ createFaissLock, HNSW, loadFaiss }) => {
    let faiss = loadFaiss(workerData.addon, createFaissLock());
    parentPort.postMessage('ready');
    for (let round = 0; round < 100_000; round++) {
      if (round % 10 === 0) faiss = loadFaiss(workerData.addon, createFaissLock());
      const graph = faiss.createHnsw(2, 'l2', HNSW);
      graph.add(Float32Array.of(1, 2));
      graph.nearest(Float32Array.of(1, 2), 1, 1);
      if (round % 4 === 0) faiss.createPq(2, 'l2', 1, false).train(Float32Array.of(1, 2), 256, () => false);
      graph.write(workerData.file);
      await faiss.read(workerData.file, 2, true).next().value;
      try { graph.write(workerData.unwritable); } catch {}
    }
  });`;

t.test('a thread that is terminated inside faiss does not end the process', async (t) => {
  const folder = t.testdir();
  const workerData = {
    module: new URL('../dist/index.js', import.meta.url).href,
    addon: (await nativeParts()).faiss.path,
    file: join(folder, 'graph'),
    unwritable: join(folder, 'gone', 'graph'),
  };
  for (let round = 0; round < 40; round++) {
    const worker = new Worker(script, { eval: true, workerData, execArgv: [], env: {} });
    await once(worker, 'message');
    await setTimeout(round % 5);
    t.equal(await worker.terminate(), 1);
  }
});
