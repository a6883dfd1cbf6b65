import { readFileSync } from 'node:fs';
import t from 'tap';
import { settled } from './support/cluster-checks.ts';
import { ProviderStandIn } from './support/provider-stand-in.ts';
import { Server, eventually } from './support/server.ts';
import { FULL_SIZE, testData } from './support/test-data.ts';

const env = { SHOAL_EMBEDDING_PROVIDER: 'local' };

t.test('documents are found by meaning', async (t) => {
  const server = await Server.start(t, { replicas: 2, env: { SHOAL_EMBEDDING_PROVIDER: 'none' } });
  const gardening = 'Water the tomatoes early, and mulch the beds before the summer. '.repeat(12);
  await server.fill('notes', {
    manual: `${`## Gardening\n\n${gardening}\n\n`.repeat(25)}## Engine repair\n\nReplace the spark plugs and the head gasket.`,
    cake: 'Whisk eggs and sugar, fold in the flour, and bake for half an hour.',
    cats: 'Kittens sleep for most of the day.',
    blank: ' ',
  });
  await server.stop();
  server.env = env;
  await server.start();
  t.hasStrict(await server.embedded('notes'), { total_documents: 4, embedded_documents: 3, failed_documents: 0 });

  const reply = await server.ok('/v1/vector-search', { collection: 'notes', query: 'fixing a motor', threshold: -1 });
  t.hasStrict(reply, {
    total: 3,
    model: 'all-MiniLM-L6-v2',
    dimensions: 384,
    results: [{ document: { key: 'manual' } }],
  });
  const passages = await server.ok('/v1/vector-search', {
    collection: 'notes',
    query: 'fixing a motor',
    includePassage: true,
  });
  t.match(passages.results[0].passage, { heading: 'Engine repair', text: /^## Engine repair\n\nReplace .* gasket\.$/ });
  for (const [text, labels] of [
    ['Go is a statically typed, compiled language designed at Google', ['programming', 'cooking', 'sports', 'music']],
    ['Introduction to machine learning algorithms', ['technology', 'cooking', 'sports']],
  ]) {
    const classes = await server.ok('/v1/classify', { text, labels: labels.toReversed() });
    t.hasStrict(classes, { results: [{ label: labels[0] }], model: 'all-MiniLM-L6-v2', dimensions: 384 });
  }
  t.strictSame(await server.keys('/v1/hybrid-search', { collection: 'notes', query: 'dessert recipe', topK: 1 }), [
    'cake',
  ]);

  await settled(server);
  t.match(await server.ok('/v1/cluster/verify', {}), { ok: true }, 'both copies have the vectors');

  const own = Array.from({ length: 384 }, (_, n) => n + 1);
  await server.fill('notes', { own: { contentMd: 'A young feline.', vector: own } });
  await server.embedded('notes');
  const [kept] = (await server.ok('/v1/vector-search', { collection: 'notes', queryVector: own })).results;
  t.ok(kept.document.key === 'own' && kept.score > 0.9999, "a caller's vector is not embedded over");
  t.equal((await server.request('/v1/add', { collection: 'notes', key: 'k', lang: 'en', vector: [1, 2] })).status, 400);

  await server.fill('plane', { a: { contentMd: 'fox', vector: [1, 2] }, b: 'fox' });
  const conflict = /holds vectors of 2 dimensions, and all-MiniLM-L6-v2 gives 384/;
  t.match(await server.request('/v1/vector-search', { collection: 'plane', query: 'fox' }), {
    status: 400,
    body: { error: conflict },
  });
  t.match(await server.ok('/v1/hybrid-search', { collection: 'plane', query: 'fox' }), {
    total: 2,
    warnings: [conflict],
  });
  t.match(
    await eventually('it says why', async () => (await server.ok('/v1/vector-stats')).collections.plane.error),
    conflict,
  );

  await server.stop();
  const remote = (await ProviderStandIn.start(t)).url('ollama');
  server.env = { SHOAL_EMBEDDING_PROVIDER: 'ollama', SHOAL_EMBEDDING_API_URL: remote };
  await server.start();
  const later = await server.ok('/v1/vector-search', { collection: 'notes', query: 'dessert recipe' });
  t.hasStrict(
    later,
    { model: 'all-MiniLM-L6-v2', results: [{ document: { key: 'cake' } }] },
    'it outlasts the setting',
  );
});

const dump = testData('wiki/enwiki-multistream.xml.bz2');
t.test('a Wikipedia dump is searchable every way, through SIGKILL of every process', { skip: dump.skip }, async (t) => {
  const server = await Server.start(t, { workers: 2, shards: 4, env });
  const imported = await server.ok(
    `/v1/import-wiki?collection=wiki&lang=en&skipRedirects=true&skipEmbeddings=${!FULL_SIZE}`,
    readFileSync(dump.path),
  );
  t.hasStrict(imported, { imported: 106, skipped: 100, failed: 0 });
  // All the articles take minutes to embed. Writing one again has it embedded.
  const chosen = ['apollo-11', 'apollo-8', 'astronaut', 'aardvark', 'abacus', 'albedo'];
  const embedded = { total_documents: 106, embedded_documents: FULL_SIZE ? 106 : chosen.length };
  if (!FULL_SIZE) {
    const read = (key) => server.ok('/v1/get', { collection: 'wiki', key, lang: 'en' });
    await server.ok('/v1/add-batch', { collection: 'wiki', documents: await Promise.all(chosen.map(read)) });
  }

  const figures = async () => (await server.ok('/v1/vector-stats')).collections.wiki;
  // Embedding has a low priority, and other tests may leave it little time.
  await eventually('embedding has begun', async () => (await figures()).embedded_documents > 0, 300_000);
  t.ok((await figures()).pending_documents > 0, 'the first crash comes with documents in the queue');
  await server.crash();
  await server.start();
  t.hasStrict(await server.embedded('wiki', 1_200_000), embedded);

  const searches = [
    ['/v1/fts', { algorithm: 'tfidf' }],
    ['/v1/fts', { algorithm: 'bm25' }],
    ['/v1/vector-search', { algorithm: 'flat' }],
    ['/v1/vector-search', { algorithm: 'hnsw' }],
    ['/v1/hybrid-search', { strategy: 'alpha' }],
    ['/v1/hybrid-search', { strategy: 'rrf' }],
  ] as const;
  const topThree = async ([path, options]) => {
    const request = { collection: 'wiki', query: 'first crewed landing on the moon', limit: 3, topK: 3, ...options };
    const complete = () => server.ok(path, request).then((reply) => !reply.warnings && reply);
    const { results } = await eventually(`${path} runs as asked`, complete);
    t.ok(
      results.some(({ document }) => document.meta.wiki_title[0] === 'Apollo 11'),
      `${path} ${JSON.stringify(options)}`,
    );
    return results;
  };
  const before = await Promise.all(searches.map(topThree));

  await server.crash();
  await server.start();
  t.hasStrict(await figures(), { ...embedded, pending_documents: 0 });
  t.strictSame(await Promise.all(searches.map(topThree)), before);
});
