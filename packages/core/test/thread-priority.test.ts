import { once } from 'node:events';
import { getPriority } from 'node:os';
import { Worker } from 'node:worker_threads';
import t from 'tap';

t.test('a thread that yields leaves the priority of the others alone', async (t) => {
  const before = getPriority();
  const script = `import(${JSON.stringify(new URL('../dist/thread.js', import.meta.url).href)}).then((thread) => {
    thread.yieldThisThread('writing');
    require('node:worker_threads').parentPort.postMessage(require('node:os').getPriority());
  })`;
  const [inside] = await once(new Worker(script, { eval: true, execArgv: [], env: {} }), 'message');
  t.equal(inside, process.platform === 'linux' ? Math.min(19, before + 5) : before);
  t.equal(getPriority(), before);
});
