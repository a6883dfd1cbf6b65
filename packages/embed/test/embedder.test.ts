import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { nativeParts } from '../../../test/support/native.ts';
import { QUEUE_LIMIT } from '../dist/embedder.js';
import { createEmbedder, fetchModel, findModel } from '../dist/index.js';

const native = await nativeParts();
const files = await fetchModel(native.modelCache);
const local = (changes = {}) => createEmbedder({ provider: 'local', native: { ...native, ...changes }, threads: 1 });

/** A stand-in for the hub that serves the real files, unless `answer` is set. */
async function mirror(t) {
  const hub = { requests: [], answer: undefined, modelCache: t.testdir() };
  const server = createServer((request, response) => {
    hub.requests.push(basename(request.url));
    if (hub.answer) hub.answer(response);
    else response.end(readFileSync(request.url.endsWith('.onnx') ? files.weights : files.tokenizer));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  process.env.HF_ENDPOINT = `http://127.0.0.1:${server.address().port}/`;
  t.teardown(() => server.close().closeAllConnections());
  return hub;
}

t.test('a missing runtime is reported at first use, in the words of set-up', async (t) => {
  const embedder = local({ onnxruntime: { missing: 'run the set-up' } });
  await t.rejects(embedder.embed(['a']), { code: 'unavailable', message: 'run the set-up' });
  await embedder.close();
});

t.test('embedders run side by side, and closing a busy one harms neither the process nor the other', async (t) => {
  const other = local();
  const expected = await other.embed(['kelp']);
  for (let round = 0; round < 2; round++) {
    const embedder = local();
    t.same(await embedder.embed(['kelp']), expected);
    const running = embedder.embed(Array(4).fill('kelp '.repeat(300)));
    const waiting = t.rejects(embedder.embed(['late']), { code: 'unavailable' });
    await sleep(1);
    await embedder.close();
    t.equal((await running).length, 4 * 384);
    await waiting;
  }
  t.same(await other.embed(['kelp']), expected);
  await other.close();
});

t.test('a full queue pushes back, and closing cuts a stalled download short', async (t) => {
  const hub = await mirror(t);
  const asked = new Promise((resolve) => (hub.answer = resolve));
  const embedder = local({ modelCache: hub.modelCache });
  const queued = Promise.allSettled(Array.from({ length: QUEUE_LIMIT }, () => embedder.embed(['a'])));
  await t.rejects(embedder.embed(['a']), { code: 'overloaded' });
  await asked;
  await embedder.close();
  t.ok((await queued).every(({ reason }) => reason.code === 'unavailable'));
});

t.test('a wrong download is refused, and tried again only after a pause', async (t) => {
  const hub = await mirror(t);
  hub.answer = (response) => response.end('<html>Sign in</html>');
  const embedder = local({ modelCache: hub.modelCache });
  for (let i = 0; i < 3; i++) {
    await t.rejects(embedder.embed(['a']), { code: 'unavailable', message: /checksum.*HF_ENDPOINT/ });
  }
  t.same(hub.requests, ['tokenizer.json']);
  hub.answer = undefined;
  let vector;
  while (!(vector = await embedder.embed(['a']).catch(() => sleep(200))));
  t.equal(vector.length, 384);
  await embedder.close();
});

t.test('callers share one download, past a damaged file and what a killed download left', async (t) => {
  const hub = await mirror(t);
  const folder = join(hub.modelCache, 'Xenova/all-MiniLM-L6-v2');
  mkdirSync(folder, { recursive: true });
  for (const name of ['tokenizer.json', 'tokenizer.json.claim', 'model.onnx.part-00']) {
    writeFileSync(join(folder, name), 'x');
    utimesSync(join(folder, name), 1, 1);
  }
  t.equal(await findModel(hub.modelCache), undefined);
  const [fetched] = await Promise.all([1, 2, 3].map(() => fetchModel(hub.modelCache)));
  t.same(await findModel(hub.modelCache), fetched);
  t.equal(hub.requests.filter((name) => name === 'model.onnx').length, 1);
  t.same(readdirSync(folder).sort(), ['model.onnx', 'tokenizer.json']);
});

t.test("onnxruntime's telemetry, which begins by storing a device id, stays off", async (t) => {
  const home = t.testdir();
  const script = `import(process.argv[1]).then(async ({ createEmbedder }) => {
    const embedder = createEmbedder({ provider: 'local', native: JSON.parse(process.argv[2]), threads: 1 });
    await embedder.embed(['kelp']);
    await embedder.close();
  })`;
  const args = ['-e', script, new URL('../dist/index.js', import.meta.url).href, JSON.stringify(native)];
  execFileSync(process.execPath, args, { env: { HOME: home, XDG_CACHE_HOME: home } });
  t.same(readdirSync(home), []);
});
