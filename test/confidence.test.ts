import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { refuses, runShoal } from '../packages/cli/test/run-shoal.ts';
import { Server, scratchFolder } from './support/server.ts';
import { testData } from './support/test-data.ts';

const server = await Server.start(t, { workers: 1, shards: 3, env: { SHOAL_EMBEDDING_PROVIDER: 'local' } });
const folder = scratchFolder(t);

// These documents, queries and judgments are our own, and model-labelled.
const documents = {
  DNS: 'DNS resolvers turn a host name into an IP address, and cache the answer until its TTL runs out.',
  tcp: 'TCP opens a connection with a three-way handshake, and sends lost segments again.',
  bgp: 'BGP routers announce prefixes to their peers, and choose a path across autonomous systems.',
  tls: 'TLS encrypts traffic, after the client has checked the certificate of the server.',
  dhcp: 'A DHCP server leases an address and a gateway to each device that joins the network.',
};
const queries = Object.entries({
  DNS: ['how is a domain name resolved', 'why is an old address still cached'],
  tcp: ['three-way handshake', 'what happens when a packet is lost'],
  bgp: ['routing between autonomous systems', 'announce a prefix to a peer'],
  tls: ['is my traffic encrypted', 'checking a certificate'],
  dhcp: ['how does a laptop get an address when it joins', 'lease from the server'],
}).flatMap(([key, texts]) => texts.map((query) => ({ query, relevant: [key] })));

const jsonLines = (rows) => rows.map((row) => JSON.stringify(row)).join('\n');
function file(name, text?) {
  if (text !== undefined) writeFileSync(join(folder, name), text);
  return join(folder, name);
}
const shoal = (...args) => runShoal([...args, '--server', server.url]);
const search = (fields) => server.request('/v1/hybrid-search', { collection: 'net', strategy: 'learned', ...fields });
const hitsOf = async (fields) => (await search(fields)).body.results;
const refusal = (error, status = 400) => ({ status, body: { error } });

t.test('shoal eval loads a BEIR set, and shows each way side by side', async (t) => {
  file('corpus.jsonl', jsonLines(Object.entries(documents).map(([_id, text]) => ({ _id, text }))));
  file('queries.jsonl', jsonLines(queries.map(({ query }, at) => ({ _id: `q${at}`, text: query }))));
  file(
    'qrels.tsv',
    ['query-id\tcorpus-id\tscore', ...queries.map(({ relevant }, at) => `q${at}\t${relevant[0]}\t1`)].join('\n'),
  );
  const flags = ['--load', '--cross-validate', '--runs', file('runs'), '--report', file('report.html')];
  const { code, stdout } = await shoal('eval', 'net', '--beir', folder, ...flags);
  t.equal(code, 0);
  t.match(
    stdout,
    /way +nDCG@10 +recall@100 +MRR@10 +calibration error\ntfidf .*\nbm25 .*\nbm25f .*\npmisparse .*\nvector .*\nalpha .*\nrrf /,
  );
  t.match(stdout, /\nlearned +(0\.9\d+|1\.0000) +1\.0000 +[\d.]+ +0\.\d+\n/);
  t.match(readFileSync(file('runs/learned.run'), 'utf8'), /^q0 Q0 DNS 1 [\d.]+ learned\nq0 Q0 \w+ 2 /);
  t.match(readFileSync(file('report.html'), 'utf8'), /<td>learned<\/td>.*<svg .*<circle /s);
  t.match(await search({ query: 'dns' }), refusal(/"net" is not calibrated: send judged queries/), 'nothing was saved');
  const plain = await shoal('eval', 'net', '--queries', file('queries.jsonl'), '--qrels', file('qrels.tsv'));
  t.match(plain, { code: 0, stdout: /\nrrf .*\n$/, stderr: /left out learned: .*not calibrated.*--cross-validate/ });
  refuses(t, await shoal('eval', 'absent', '--beir', folder), /"absent" has no documents/);
});

t.test('once calibrated, even the first hit for a lemon cake recipe has a low confidence', async (t) => {
  t.has(await server.ok('/v1/calibrate', { collection: 'net', queries }), {
    saved: true,
    queries: 10,
    crossValidation: { folds: 5 },
  });
  const [first] = await hitsOf({ query: 'lemon cake recipe' });
  t.ok(first.confidence < 0.2, String(first.confidence));
  t.strictSame(await hitsOf({ query: 'lemon cake recipe', minConfidence: 0.5 }), []);
  const { body } = await search({
    query: 'DNS cache and TTL',
    minConfidence: 0.5,
    strategy: undefined,
    totalHits: true,
  });
  t.has(body, { strategy: 'learned', total: 1, totalHits: 1, results: [{ document: { key: 'DNS' } }] });
});

t.test('queries that nothing answers teach that a stray word is not enough', async (t) => {
  const strays = ['a garden path', 'open a bank account', 'lease a flat', 'birth certificate', 'lost keys'];
  const taught = [...queries, ...strays.map((query) => ({ query, relevant: [] }))];
  await server.ok('/v1/calibrate', { collection: 'net', queries: taught });
  const [first] = await hitsOf({ query: 'three lemon cakes' });
  t.ok(first.ftsScore > 0 && first.confidence < 0.3, String(first.confidence));
  await server.ok('/v1/calibrate', { collection: 'net', queries });
});

t.test('learned hits are the same in pages, and on one shard or three', async (t) => {
  const request = { query: 'the address of a server', explain: true };
  const whole = await hitsOf(request);
  const { body: first } = await search({ ...request, topK: 2 });
  t.strictSame([...first.results, ...(await hitsOf({ ...request, cursor: first.nextCursor }))], whole);

  await server.configure('single', { shards: 1 });
  await server.fill('single', documents);
  await server.embedded('single');
  await server.ok('/v1/calibrate', { collection: 'single', queries });
  const figures = (hits) => hits.map((hit) => [hit.document.key, hit.combinedScore, hit.confidence]);
  t.strictSame(figures(await hitsOf({ ...request, collection: 'single' })), figures(whole));
});

t.test("the commands use a collection's calibration where it has one", async (t) => {
  const [stored, hits] = await Promise.all([
    shoal('eval', 'net', '--beir', folder, '--json'),
    shoal('hybrid-search', 'net', '-q', 'DNS cache', '--min-confidence', '0.5'),
  ]);
  t.has(JSON.parse(stored.stdout), {
    learning: 'stored',
    warnings: { length: 0 },
    ways: { 7: { way: 'learned', mrr: 1 } },
  });
  t.match(hits.stdout, /^1 result .*fused by learned.*confidence 0\.\d\d, score/s);
});

t.test('a calibration belongs to its scorers and its collection', async (t) => {
  const single = { collection: 'single', query: 'certificate' };
  await server.ok('/v1/calibrate', { collection: 'single', queries, algorithm: 'bm25f', fieldWeights: { content: 2 } });
  t.has(await search(single), { status: 200, body: { ftsAlgorithm: 'bm25f' } });
  t.match(await search({ ...single, algorithm: 'tfidf' }), refusal(/calibrated for bm25f, not tfidf/));
  t.match(await search({ ...single, fieldWeights: { content: 1 } }), refusal(/other fieldWeights/));
  t.match(await search({ ...single, distanceMetric: 'euclidean' }), refusal(/works on cosine/));
  t.match(
    await search({ ...single, strategy: 'rrf', minConfidence: 0.5 }),
    refusal(/minConfidence needs strategy learned/),
  );
  await server.ok('/v1/delete-collection', { collection: 'single' });
  await server.fill('single', documents);
  t.match(await search(single), refusal(/not calibrated/));
});

t.test('judgments that cannot work say what is needed, and leave the calibration as it was', async (t) => {
  const before = await hitsOf({ query: 'handshake' });
  const calibrate = (fields) => server.request('/v1/calibrate', { collection: 'net', queries, ...fields });
  const judged = (relevant) => ({ queries: queries.map(({ query }) => ({ query, relevant })) });
  t.match(await calibrate({ queries: queries.slice(0, 4) }), refusal(/at least 5 judged queries, and got 4/));
  t.match(await calibrate(judged({ tcp: 0, unknown: 1 })), refusal(/queries that find a relevant document, and 0 do/));
  t.match(await calibrate(judged(Object.keys(documents))), refusal(/every document found is relevant/));
  t.match(await calibrate(judged('tcp')), refusal(/queries\[0\]: relevant must be an array of keys/));
  t.match(await calibrate({ collection: 'absent' }), refusal(/no such collection/, 404));
  t.strictSame(await hitsOf({ query: 'handshake' }), before);
});

const clinc = testData('clinc150/data_full.json');

t.test('a router trained on a cut of CLINC150 routes texts that it has not seen', { skip: clinc.skip }, async (t) => {
  const { train, val, oos_val: outside } = JSON.parse(readFileSync(clinc.path, 'utf8'));
  const ids = [...new Set(train.map(([, intent]) => intent))].filter((_, at) => at % 15 === 0);
  const textsOf = (rows, id) => rows.flatMap(([text, intent]) => (intent === id ? text : []));
  const routes = ids.map((id) => ({ id, examples: textsOf(train, id).slice(0, 20) }));
  const half = (parity) =>
    [
      ...ids.flatMap((route) => textsOf(val, route).map((text) => ({ text, route }))),
      ...outside.slice(0, 40).map(([text]) => ({ text, route: null })),
    ].filter((_, at) => at % 2 === parity);
  await server.request('/v1/routers/intents', { routes }, {}, 'PUT');
  await server.ok('/v1/routers/intents/train', { examples: half(0) });

  const flags = ['--examples', file('unseen.jsonl', jsonLines(half(1))), '--report', file('router.html'), '--json'];
  const figures = JSON.parse((await shoal('eval', '--router', 'intents', ...flags)).stdout);
  t.has(figures, { examples: 120, outOfScope: 20, calibrated: true });
  const { accuracy, outOfScopeRecall, calibrationError } = figures;
  t.ok(
    accuracy >= 0.9 && outOfScopeRecall >= 0.6 && calibrationError <= 0.1,
    `${accuracy} ${outOfScopeRecall} ${calibrationError}`,
  );
  t.match(readFileSync(file('router.html'), 'utf8'), /out-of-scope recall.*<svg /s);
});
