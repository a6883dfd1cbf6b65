import t from 'tap';
import { keepDoing, settled } from './support/cluster-checks.ts';
import { ProviderStandIn, errorBody } from './support/provider-stand-in.ts';
import { Server, eventually } from './support/server.ts';

const [OLD, NEW] = ['text-embedding-3-small', 'nomic-embed-text'];
const standIn = await ProviderStandIn.start(t);
const server = await Server.start(t, { shards: 2, replicas: 2 });
const documents = Object.fromEntries(Array.from({ length: 40 }, (_, n) => [`k${n}`, `reef ${n} ${1000 + n}`]));
const figures = async (collection = 'notes') => (await server.ok('/v1/vector-stats')).collections[collection];
const reindex = (body) => server.request('/v1/vector-reindex', { collection: 'notes', ...body });
const jobEnds = (id) =>
  eventually('the job ends', () => server.ok(`/v1/jobs/${id}`).then((job) => job.state !== 'running' && job));

/** Fails one provider's requests that hold a word. */
function failOn(failing, word) {
  standIn.meddle = ({ provider, input }) => {
    const holds = provider === failing && input.some((text) => text.includes(word));
    return holds ? { status: 503, body: errorBody(provider, 'down') } : undefined;
  };
}

/** The models have the same length, so a query of one among the vectors of the other would not fail: it would miss. */
async function search(n = 7) {
  const request = { collection: 'notes', query: documents[`k${n % 40}`], topK: 100, threshold: -1 };
  const { model, results } = await server.ok('/v1/vector-search', request);
  const isWhole = results.filter(({ document }) => document.key in documents).length === 40;
  return isWhole && results[0].score > 0.999 ? model : `wrong under ${model}`;
}

t.test('documents that were written before there was a provider are embedded once there is one', async (t) => {
  await server.fill('notes', documents);
  await settled(server);
  t.match(await reindex(), { status: 400, body: { error: 'no embedding provider configured' } });
  await server.request(
    '/v1/embedding-configs',
    standIn.config('openai', OLD, { id: 'old', dimensions: 64, isDefault: true }),
  );
  t.hasStrict(await server.embedded('notes'), { embedded_documents: 40, model: OLD, dimensions: 64 });
  t.equal(standIn.requests.flatMap(({ input }) => input).length, 40, 'two copies, paid for once');
});

t.test('a collection keeps its model when the default changes', async (t) => {
  await server.request(
    '/v1/embedding-configs',
    standIn.config('ollama', NEW, { id: 'new', dimensions: 64, isDefault: true }),
  );
  await server.fill('notes', { extra: 'kelp' });
  t.hasStrict(await server.embedded('notes'), { embedded_documents: 41, model: OLD });
  t.equal(await search(), OLD);
});

t.test('a cancelled reindex leaves the collection as it was', async (t) => {
  failOn('ollama', 'reef');
  const { status, body } = await reindex({ background: true });
  t.equal(status, 202);
  t.match(await eventually('it says why', async () => (await figures()).reindex.error), /Ollama answered 503/);
  const own = { collection: 'notes', key: 'own', lang: 'en', vector: Array(64).fill(1) };
  t.match(await server.request('/v1/add', own), { status: 409, body: { error: /changing its model/ } });
  await server.ok(`/v1/jobs/${body.jobId}/cancel`, {});
  t.match(await jobEnds(body.jobId), { kind: 'vector-reindex', state: 'cancelled' });
  t.hasStrict(await figures(), { model: OLD, reindex: undefined, embedded_documents: 41 });
  t.equal(await search(), OLD);
});

t.test('a change of model lasts through a split, a backup and a crash, and switches over as a whole', async (t) => {
  failOn('ollama', '1007');
  await reindex({ background: true });
  await eventually('one shard is done', async () => (await figures()).reindex.embedded_documents > 0);
  await server.configure('notes', { shards: 3 });
  await settled(server, ({ collections }) => collections[0].shards === 3);
  await server.ok('/v1/backup?to=half.db');
  await server.crash();
  await server.start();
  await settled(server);
  t.equal(await search(), OLD);

  const [searches, writes] = [
    keepDoing(search),
    keepDoing((n) => server.fill('notes', { [`w${n % 5}`]: `kelp ${n}` })),
  ];
  standIn.meddle = undefined;
  await eventually('it has switched', async () => (await figures()).model === NEW);
  await writes();
  const seen = [OLD, ...(await searches()), await search()];
  t.strictSame(
    seen.filter((model, at) => model !== seen[at - 1]),
    [OLD, NEW],
  );
  const { total_documents, ...after } = await server.embedded('notes');
  t.hasStrict(after, { embedded_documents: total_documents, reindex: undefined });
  t.match(await server.ok('/v1/cluster/verify', {}), { ok: true });

  await server.ok('/v1/restore', { from: 'half.db' });
  await eventually('the restored collection has switched too', async () => (await figures()).model === NEW);
  t.equal(await search(), NEW);
});

t.test('an index is built again for the new vectors, and a cursor ends with the old ones', async (t) => {
  const request = { collection: 'notes', query: documents.k7, algorithm: 'hnsw', topK: 1 };
  const indexed = () =>
    eventually('the index answers', () =>
      server.ok('/v1/vector-search', request).then((reply) => !reply.warnings && reply),
    );
  const { nextCursor } = await indexed();
  for (const configId of ['old', 'new']) {
    await reindex({ configId });
    t.hasStrict(await indexed(), { algorithm: 'hnsw', results: [{ document: { key: 'k7' } }] });
  }
  t.match(await server.request('/v1/vector-search', { ...request, cursor: nextCursor }), { status: 400 });
});

t.test('a collection gets away from a provider that is dead', async (t) => {
  failOn('ollama', '');
  await server.fill('notes', { stuck: 'waits' });
  t.match(await reindex({ configId: 'old' }), { status: 200, body: { embedded: 42, failed: 0 } });
  t.equal(await search(), OLD);
  standIn.meddle = undefined;
});

t.test("callers' own vectors refuse a change of model, and outlast a forced reindex", async (t) => {
  const own = Array.from({ length: 64 }, (_, n) => n + 1);
  await server.fill('mixed', { text: 'kelp' });
  await server.fill('mixed', { own: { contentMd: 'reef', vector: own } });
  t.match(await reindex({ collection: 'mixed', configId: 'old' }), {
    status: 409,
    body: { error: /vectors of their own/ },
  });
  t.match(await reindex({ collection: 'mixed', force: true }), { status: 200, body: { embedded: 1, skipped: 1 } });
  const [best] = (await server.ok('/v1/vector-search', { collection: 'mixed', queryVector: own })).results;
  t.ok(best.document.key === 'own' && best.score > 0.9999);
  t.match(await figures('mixed'), { model: NEW });
});
