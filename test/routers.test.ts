import t from 'tap';
import { ProviderStandIn } from './support/provider-stand-in.ts';
import { Server, eventually, scratchFolder } from './support/server.ts';

const standIn = await ProviderStandIn.start(t);
const env = {
  SHOAL_BACKUPS: scratchFolder(t),
  SHOAL_EMBEDDING_PROVIDER: 'ollama',
  SHOAL_EMBEDDING_API_URL: standIn.url('ollama'),
  SHOAL_EMBEDDING_MODEL: 'all-minilm',
  SHOAL_EMBEDDING_DIMENSIONS: '128',
  SHOAL_EMBEDDING_CACHE_MB: '0',
  SHOAL_LIMIT_ROUTERS: '3',
  SHOAL_LIMIT_ROUTER_BYTES: String(5000 * 128 * 4),
};
const server = await Server.start(t, { workers: 2, replicas: 2, env });

const routes = [
  { id: 'billing', examples: ['refund my invoice', 'charged twice on my card'], keywords: ['credit note'] },
  { id: 'login', examples: ['reset my password', 'account is locked'], keywords: ['not working'] },
  { id: '__proto__', examples: [], description: 'track a parcel delivery', patterns: [String.raw`(?i)\bord-\d{4}\b`] },
];
const examples = ['please', 'today', 'again', 'now', 'soon'].flatMap((word, at) => [
  { text: `invoice refund ${word}`, route: 'billing' },
  { text: `password locked ${word}`, route: 'login' },
  { text: `parcel delivery ${word}`, route: '__proto__' },
  { text: ['lemon cake', 'moon phases', 'jazz piano', 'green tea', 'tall ships'][at], route: null },
]);

const at = (name) => `/v1/routers/${encodeURIComponent(name)}`;
const send = (method, name, body = {}) => server.request(at(name), body, {}, method);
async function put(name, body) {
  const reply = await send('PUT', name, body);
  if (reply.status !== 200) throw new Error(JSON.stringify(reply.body));
  return reply.body;
}
const train = (name, body = { examples }) => server.ok(`${at(name)}/train`, body);
const route = (router, text, more = {}) => server.ok('/v1/route', { router, text, ...more });
const refusal = (error, status = 400) => ({ status, body: { error } });
const embedded = () => standIn.requests.splice(0).flatMap(({ input }) => input);
const shardCount = async () => (await server.ok('/v1/cluster/verify', {})).shards.length;

t.test('an untrained router weighs meaning, words and rules', async (t) => {
  const name = 'help desk/ü';
  t.has(await put(name, { routes }), { name, routeCount: 3, exampleCount: 5, calibrated: false, index: 'exact' });
  const { scores, confidence, ...decision } = await route(name, 'I want a refund');
  t.has(decision, { route: 'billing', calibrated: false, alternatives: { length: 2 } });
  t.strictSame(Object.keys(scores), ['dense', 'sparse', 'rule']);
  t.ok(scores.dense > 0 && scores.sparse > 0);
  t.equal(confidence.toFixed(9), (1 / (1 + Math.exp(-0.64 * scores.dense - 0.29 * scores.sparse))).toFixed(9));

  await put(name, { routes, weights: { dense: 0, sparse: 0, rule: 1 }, normalization: 'softmax', threshold: 0.5 });
  const texts = ['see ORD-1234', 'It does NOT work', 'two Credit Notes', 'it is working', 'note the credit'];
  const { results } = await server.ok('/v1/route', { router: name, texts });
  t.strictSame(
    results.map((each) => each.route),
    ['__proto__', 'login', 'billing', null, null],
  );
  t.strictSame(results[3], await route(name, texts[3]), 'a batch gives what its texts give alone');
  t.equal(results[3].alternatives[0].confidence, results[3].confidence, 'the best route is the first alternative');

  t.has(await server.ok(at(name)), {
    routes,
    hnsw: { m: 16, efConstruction: 200, efSearch: 50 },
    bm25: { k1: 1.5, b: 0.75 },
  });
  t.has(await server.ok('/v1/routers'), { routers: [{ name, threshold: 0.5 }], total: 1 });
  t.strictSame((await server.ok('/v1/stats')).collections, []);
  t.has(await send('DELETE', name), { status: 200 });
  t.match(await server.request('/v1/route', { router: name, text: 'x' }), refusal(/no such router/, 404));
  t.match(await send('DELETE', name), refusal(/no such router/, 404));
  t.equal(await shardCount(), 0, 'nothing of it is left');
});

t.test("a route's own threshold wins, and BM25's parameters count", async (t) => {
  await put('tuned', { routes: [{ ...routes[0], threshold: 0 }, routes[1]], threshold: 0.99 });
  const before = await route('tuned', 'refund');
  t.strictSame([before.route, (await route('tuned', 'password')).route], ['billing', null]);
  await put('tuned', { routes, bm25: { k1: 0 }, hnsw: { M: 8, ef_search: 30 } });
  t.equal((await route('tuned', 'refund')).scores.sparse, 1);
  t.strictSame((await server.ok(at('tuned'))).hnsw, { m: 8, efConstruction: 200, efSearch: 30 });
  await send('DELETE', 'tuned');
});

t.test('training calibrates a router until its routes change', async (t) => {
  await put('support', { routes });
  const training = await train('support');
  t.has(training, { calibrated: true, examples: 20, crossValidation: { folds: 5, accuracy: 1, outOfScopeRecall: 1 } });
  t.equal(training.warnings, undefined);
  t.has(await route('support', 'refund this invoice'), { route: 'billing', calibrated: true });
  t.has(await route('support', 'violin lessons'), { route: null, calibrated: true });

  embedded();
  t.has(await put('support', await server.ok(at('support'))), { calibrated: true, threshold: training.threshold });
  t.has(await put('support', { routes, threshold: 1 }), { calibrated: true, threshold: 1 });
  t.has(await put('support', { routes: [...routes, { id: 'sales', examples: ['a quote'] }] }), {
    calibrated: false,
    threshold: 0,
  });
  t.strictSame(embedded(), ['a quote'], 'only new texts are embedded');
  t.equal(await shardCount(), 1, 'the old version is gone');

  const inScope = [...examples.filter((each) => each.route), { text: 'Reset my password', route: 'login' }];
  t.match(await train('support', { examples: inScope }), { warnings: [/1 of 16 examples are among the routes' own/] });
  t.type((await route('support', 'violin lessons')).route, 'string', 'with none out of scope, it does not abstain');
});

t.test('training that cannot work says what is needed, and leaves the router as it was', async (t) => {
  await train('support');
  const before = await server.ok(at('support'));
  for (const [body, error] of [
    [{ examples: examples.slice(0, 9) }, /at least 10 examples, and got 9/],
    [{ examples: examples.map(({ text }) => ({ text, route: 'login' })) }, /one class.*two routes, or one route and/],
    [{ examples: examples.map(({ text }) => ({ text, route: null })) }, /one class/],
    [
      { examples: [...examples, { text: 'x', route: 'biling' }] },
      /examples\[20\]: unknown route "biling".*one of billing, login/,
    ],
    [{ examples: [...examples, { text: 'x', label: 'billing' }] }, /examples\[20\]: missing route/],
    [{ examples: examples.filter((each) => each.route), outOfScopeShare: 0.2 }, /outOfScopeShare needs/],
    [{}, /missing fields: examples/],
  ]) {
    t.match(await server.request(`${at('support')}/train`, body), refusal(error), String(error));
  }
  t.strictSame(await server.ok(at('support')), before);
});

t.test('a definition that is wrong, or cannot be embedded, leaves the router as it was', async (t) => {
  const before = await server.ok(at('support'));
  const one = (fields) => ({ routes: [{ id: 'a', examples: ['fresh text'], ...fields }] });
  for (const [body, error] of [
    [{ routes: [] }, /at least one route/],
    [{ routes: [routes[0], routes[0]] }, /two routes have the id "billing"/],
    [one({ examples: [] }), /route "a" needs an example or a description/],
    [one({ examples: ['ok', 7] }), /routes\[0\]: examples\[1\]: text must be a string, not 7/],
    [one({ examples: [' '] }), /examples\[0\]: text is blank/],
    [one({ keywords: ['???'] }), /keywords\[0\] of route "a" has no word/],
    [one({ patterns: [String.raw`(a)\1`] }), /patterns\[0\] of route "a" is not valid RE2/],
    [one({ patterns: Array(70).fill('a{1000}') }), /routerPatternSize/],
    [one({ threshold: 2 }), /threshold must be from 0 to 1/],
    [{ routes, weights: { dense: 0, sparse: 0, rule: 0 } }, /weights are all zero/],
    [{ routes, weights: { semantic: 1 } }, /weights has no "semantic", available: dense, sparse, rule/],
    [{ routes, hnsw: { m: 1.5 } }, /hnsw.m must be a whole number from 4 to 128/],
    [{ routes, normalization: 'zscore' }, /unknown normalization: zscore, available: sigmoid, minmax, softmax/],
  ]) {
    t.match(await send('PUT', 'support', body), refusal(error), String(error));
  }
  standIn.meddle = () => ({ status: 404, body: { error: 'model not found' } });
  t.match(await send('PUT', 'support', one({})), { body: { error: /model not found/ } });
  standIn.meddle = undefined;
  t.strictSame(await server.ok(at('support')), before);
  t.match(await server.request('/v1/route', { router: 'support' }), refusal(/either text or texts/));
});

t.test('one router too many, and vectors past routerBytes, are refused by name', async (t) => {
  const long = [{ id: 'a', examples: Array(5001).fill('a') }];
  t.match(await send('PUT', 'long', { routes: long }), refusal(/routerBytes/, 413));
  await Promise.all(['second', 'third'].map((name) => put(name, { routes })));
  t.match(await send('PUT', 'fourth', { routes }), refusal(/routers is 4, past the limit of 3 \(routers\)/));
  t.has(await put('third', { routes, threshold: 0.5 }), { threshold: 0.5 });
  await Promise.all(['second', 'third'].map((name) => send('DELETE', name)));
});

t.test('a pattern that would make a backtracking matcher hang is matched', async (t) => {
  await put('hostile', { routes: [{ id: 'a', examples: ['a'], patterns: ['^(a+)+$'] }] });
  const { results } = await server.ok('/v1/route', {
    router: 'hostile',
    texts: ['!', ''].map((end) => 'a'.repeat(5000) + end),
  });
  t.strictSame(
    results.map(({ scores }) => scores.rule),
    [0, 1],
  );
  await send('DELETE', 'hostile');
});

t.test('texts are routed by the old routes or the new while a router is replaced', async (t) => {
  const version = (n) => ({ routes: [{ id: `v${n}`, examples: [`version ${n}`] }] });
  await put('moving', version(0));
  let replacing = true;
  const replaced = Promise.all([1, 2, 3].map((n) => put('moving', version(n)))).finally(() => (replacing = false));
  const seen = new Set<string>();
  while (replacing) seen.add((await route('moving', 'version')).route);
  await replaced;
  t.match([...seen].join(), /^v\d(,v\d)*$/);
  t.equal((await route('moving', 'version')).route, (await server.ok(at('moving'))).routes[0].id);
  await send('DELETE', 'moving');
  t.equal(await shardCount(), 1);
});

t.test(
  'a router of a thousand routes is searched through a graph, and survives a restore and a lost worker',
  async (t) => {
    const many = Array.from({ length: 1000 }, (_, n) => ({
      id: `r${n}`,
      examples: Array.from({ length: 5 }, (_, each) => `${n} ${n + 1000} ${2000 + 5 * n + each}`),
    }));
    t.has(await put('large', { routes: many, hnsw: { efConstruction: 20 } }), { exampleCount: 5000, index: 'hnsw' });
    const ask = async () => [await route('large', '777 1777'), await route('support', 'refund this invoice')];
    const before = await ask();
    t.has(before, [{ route: 'r777' }, { route: 'billing', calibrated: true }]);

    await server.ok('/v1/backup?to=routers.db');
    await Promise.all([send('DELETE', 'large'), send('DELETE', 'support'), put('later', { routes })]);
    await server.ok('/v1/restore', { from: 'routers.db' });
    t.strictSame(
      (await server.ok('/v1/routers')).routers.map(({ name }) => name),
      ['large', 'support'],
    );
    await eventually('both copies agree', async () => (await server.ok('/v1/cluster/verify', {})).ok);
    embedded();
    const after = await server.without(server.workers[0], ask);
    t.strictSame(after[1], before[1]);
    t.strictSame([after[0].route, after[0].scores], ['r777', before[0].scores]);
    t.equal(embedded().length, 2, 'no example is embedded again');
    await server.healthy();
  },
);

t.test('a new default model moves a router to it, and ends its calibration', async (t) => {
  const config = standIn.config('ollama', 'nomic-embed-text', { id: 'nomic', dimensions: 64 });
  t.equal((await server.request('/v1/embedding-configs', config)).status, 201);
  await server.ok('/v1/embedding-configs/set-default', { id: 'nomic' });
  t.has(await server.ok(at('support')), { calibrated: false, threshold: 0 });
  const decisions = await Promise.all([1, 2].map(() => route('support', 'refund this invoice')));
  t.has(decisions, Array(2).fill({ route: 'billing', calibrated: false }));
  t.has(await server.ok(at('support')), { model: 'nomic-embed-text', calibrated: false });
  t.has(await train('support'), { calibrated: true });
});
