import t from 'tap';
import { ADMIN_PASSWORD, AUTH_ON, Client } from './support/accounts.ts';
import { ALL_PROTOCOLS, Grpc, embeddingBy } from './support/protocol-clients.ts';
import { ProviderStandIn } from './support/provider-stand-in.ts';
import { Server, eventually } from './support/server.ts';
import { waysIn } from './support/ways-in.ts';

const env = { ...ALL_PROTOCOLS, ...AUTH_ON, ...embeddingBy(await ProviderStandIn.start(t)) };
const server = await Server.start(t, { env });
const admin = await new Client(server.url).login('admin', ADMIN_PASSWORD);
const user = await admin.newUser('ada', { '*': 'read write' });
const ways = await waysIn(t, server.url, (await user.newKey()).key);

const TEXTS = {
  reef: ['Coral builds the reef, and coral feeds the fish.', { zone: ['shallow'], tag: ['life', 'stone'] }],
  'Köln/Δ 🐟': ['A fish far from any coral.', { zone: ['river'], constructor: ['x'] }],
  trench: ['No light reaches the trench.', { zone: ['deep'] }],
};

/** What every way in shows of a reply. gRPC has some scores in 32 bits. */
function essence(reply) {
  if (Array.isArray(reply)) return reply.map(essence);
  if (reply.results) return essence(reply.results);
  const { document, score, combinedScore, matchedTerms, key, lang, meta, contentMd, status, deletedCount } = reply;
  if (document) return { ...essence(document), score: Math.fround(score ?? combinedScore), matchedTerms };
  return status ? { status, deletedCount } : { key, lang, meta, contentMd, hasTimes: reply.updatedAt >= reply.addedAt };
}

function outcome(call, verb, fields) {
  return call(verb, fields).then(essence, ({ message, status }) => ({ error: message, status }));
}

/** A way in that has no statuses is held to the message alone. */
function expected(ofHttp, found) {
  return found.error && found.status === undefined ? { ...ofHttp, status: undefined } : ofHttp;
}

async function scenario(call, collection) {
  const steps = [];
  const step = async (verb, fields) => steps.push([verb, await outcome(call, verb, { collection, ...fields })]);
  const reef = { key: 'reef', lang: 'en' };
  for (const [key, [contentMd, meta]] of Object.entries(TEXTS)) await step('add', { key, lang: 'en', contentMd, meta });
  await step('update', { key: 'trench', lang: 'en', contentMd: 'No light reaches the fish of the trench.' });
  await step('get', { key: 'trench', lang: 'en' });
  await step('list', { filterMeta: { zone: ['deep', 'river'] }, sort: 'key', asc: true });
  await step('keywords', { query: 'coral fish', algorithm: 'bm25' });
  await eventually('it is embedded', async () => {
    return (await admin.ok('GET', '/v1/vector-stats')).collections[collection].pending_documents === 0;
  });
  await step('nearest', { query: 'coral reef', topK: 2, includeContent: true });
  await step('hybrid', { query: 'fish light', alpha: 0.25, includeContent: true });
  await step('keywords', { query: 'coral', algorithm: 'psychic' });
  await step('setSchema', { schema: '{"required":["zone"]}' });
  await step('add', { key: 'lost', lang: 'en', contentMd: 'It has no zone.' });
  await step('remove', reef);
  await step('get', reef);
  await step('dropCollection', {});
  return steps;
}

t.test('one scenario gives equal results and equal errors through every way in', async (t) => {
  const [ofHttp, ...others] = await Promise.all(ways.map(([, call], at) => scenario(call, `sea-${at}`)));
  t.match(ofHttp.slice(4), [
    ['get', { contentMd: 'fish of the trench', meta: { zone: ['deep'] }, hasTimes: true }],
    ['list', { length: 2 }],
    ['keywords', { length: 3, 0: { matchedTerms: ['coral', 'fish'] } }],
    ['nearest', { length: 2, 0: { key: 'reef' } }],
    ['hybrid', { length: 3, 0: { key: 'trench' } }],
    ['keywords', { status: 400, error: 'unknown algorithm: psychic' }],
    ['setSchema', { status: 'ok' }],
    ['add', { status: 400, error: 'zone' }],
    ['remove', { status: 'deleted' }],
    ['get', { status: 404, error: 'not found' }],
    ['dropCollection', { deletedCount: 2 }],
  ]);
  for (const [at, steps] of others.entries()) {
    const wanted = ofHttp.map(([verb, result], place) => [verb, expected(result, steps[place][1])]);
    // As text, since tap takes the key `constructor` for an object's class.
    t.equal(JSON.stringify(steps, null, 1), JSON.stringify(wanted, null, 1), ways[at + 1][0]);
  }
});

const READS = ['list', 'keywords', 'nearest', 'hybrid'];

async function allRefuse(t, verbs, fields, { status, error }) {
  const checks = ways.map(async ([name, call]) => {
    for (const found of await Promise.all(verbs.map((verb) => outcome(call, verb, fields)))) {
      t.match(found, expected({ status, error }, found), name);
    }
  });
  await Promise.all(checks);
}

t.test('a shard with no copy left fails a search through every way in, and is named', async (t) => {
  const documents = Array.from({ length: 20 }, (_, at) => ({ key: `k${at}`, lang: 'en', contentMd: 'A fox' }));
  await admin.ok('POST', '/v1/add-batch', { collection: 'notes', documents });
  const grpc = Grpc.at(t, (await admin.ok('GET', '/v1/config')).protocols.grpc.addr);
  const health = async (service) => (await grpc.ok('Check', { service })).status;
  t.equal(await health('mddb.MDDB'), 1);
  await server.without(server.workers[0], async () => {
    const error = /^shards notes\/\d, notes\/\d do not answer/;
    await allRefuse(t, READS, { collection: 'notes', query: 'fox' }, { status: 503, error });
    t.strictSame(
      [await health(''), await health('mddb.MDDB')],
      [1, 2],
      'the coordinator serves, and the shards do not',
    );
    const exported = await grpc.with(admin.headers).call('Export', { collection: 'notes' });
    t.match(exported, { code: 'UNAVAILABLE', details: /notes\/\d/ });
    t.notOk(exported.replies.some((chunk) => chunk.is_last));
  });
  await server.healthy();
});

t.test('a right that is taken away is gone through every way in', async (t) => {
  await admin.grant('ada', '*', '');
  await admin.grant('ada', 'other', 'read write');
  const fields = { collection: 'notes', key: 'k1', lang: 'en', contentMd: 'Changed', query: 'fox' };
  await allRefuse(t, [...READS, 'get', 'add', 'remove', 'dropCollection'], fields, {
    status: 403,
    error: /^forbidden/,
  });
  t.match(await admin.ok('POST', '/v1/get', fields), { contentMd: 'A fox' });
});

t.test('a coordinator that is started again has the ports that it had picked', async (t) => {
  const { protocols } = await admin.ok('GET', '/v1/config');
  const [old] = server.children(/ coordinator\b/);
  process.kill(old, 'SIGKILL');
  await eventually('there is another', () => server.children(/ coordinator\b/).some((pid) => pid !== old));
  t.strictSame((await eventually('it answers', () => admin.ok('GET', '/v1/config'))).protocols, protocols);
});
