import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { credentials } from '@grpc/grpc-js';
import t from 'tap';
import { freePort, startService } from '../packages/cli/test/processes.ts';
import { RPCS } from '../services/coordinator/dist/grpc/rpcs.js';
import { TOOLS } from '../services/coordinator/dist/mcp/tools/index.js';
import { ADMIN_PASSWORD, AUTH_ON, Client } from './support/accounts.ts';
import { ownCluster } from './support/own-cluster.ts';
import { ALL_PROTOCOLS, Grpc, Mcp, metaValues } from './support/protocol-clients.ts';
import { eventually, scratchFolder } from './support/server.ts';

/* The walks go over the tables of calls and tools, so a new one is covered as soon as it is there. */

/** In everything that the private collection holds, and in no request of a walk. */
const CANARY = 'quokka';
const [PRIVATE, ALIAS, OWN] = ['payroll', 'salaries', 'scratch'];

const cwd = scratchFolder(t);
function certify(name, more = '') {
  const key = `-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ${name}.key`;
  execFileSync('openssl', `req -x509 ${key} -out ${name}.pem -subj /CN=${name} ${more}`.trim().split(' '), {
    cwd,
    stdio: 'pipe',
  });
  return { cert: readFileSync(join(cwd, `${name}.pem`)), key: readFileSync(join(cwd, `${name}.key`)) };
}
const { cert: ca } = certify('ca');
const own = certify('own', '-CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1,DNS:localhost');
const [CA, CERT, KEY] = ['ca.pem', 'own.pem', 'own.key'].map((name) => join(cwd, name));

const cluster = await ownCluster(t);
const env = { ...AUTH_ON, ...ALL_PROTOCOLS, SHOAL_ALLOW_PRIVATE_TARGETS: 'true' };
const withTls = { SHOAL_TLS_ENABLED: 'on', SHOAL_TLS_CERT: CERT, SHOAL_TLS_KEY: KEY, SHOAL_TLS_CLIENT_CA: CA };
const [{ client: nobody }, { client: guarded }] = await Promise.all([
  cluster.coordinator(env),
  cluster.coordinator({ ...env, ...withTls, SHOAL_GRPC_MODE: 'read', SHOAL_MCP_MODE: 'read' }),
]);
const admin = await nobody.login('admin', ADMIN_PASSWORD);
const { protocols } = await admin.ok('GET', '/v1/config');
const grpc = Grpc.at(t, protocols.grpc.addr);

const document = { key: 'plan', lang: 'en', vector: [1, 0] };
await admin.ok('POST', '/v1/add', { ...document, collection: OWN, contentMd: 'A plan' });
await admin.ok('POST', '/v1/add', {
  ...document,
  collection: PRIVATE,
  contentMd: `The ${CANARY} plan`,
  meta: { [CANARY]: [CANARY] },
});
await admin.ok('PUT', '/v1/collection-config', { collection: PRIVATE, description: CANARY });
await admin.ok('POST', '/v1/synonyms', { collection: PRIVATE, term: 'plan', synonyms: [CANARY] });
await admin.ok('POST', '/v1/schema/set', { collection: PRIVATE, schema: { properties: { [CANARY]: {} } } });
await admin.ok('PUT', `/v1/aliases/${ALIAS}`, { collection: PRIVATE });
const webhook = await admin.ok('POST', '/v1/webhooks', {
  collection: PRIVATE,
  url: `${nobody.url}/${CANARY}`,
  events: ['doc.deleted'],
});

/** Enough for every call and tool to reach its operation. */
function inputFor(target) {
  return {
    ...{ collection: target, source_collection: target, target_collections: [target], source_doc_id: 'plan' },
    ...{ key: 'plan', lang: 'en', content_md: 'Overwritten', update_content: true, documents: [document], ttl: 1 },
    ...{ query: 'plan', include_content: true, term: 'plan', synonyms: ['scheme'], words: ['plan'], schema: '{}' },
    ...{ id: webhook.id, url: `${nobody.url}/health`, events: ['doc.added'], labels: ['a', 'b'], from: 'none.db' },
    ...{ filename: 'plan.md', content: 'cGxhbg==', timestamp: 1, keep_revs: 0, meta: metaValues({}), router: 'desk' },
    ...{ type: 'webhook', name: 'n', user_id: 'u', session_id: 's', role: 'user' },
  };
}

/** The outcome of every call and tool, with codes in the words of gRPC. */
async function* everything(overGrpc, overMcp, input) {
  for (const [name, { operation }] of RPCS) {
    const { code, details, replies } = await overGrpc.call(name, input);
    yield {
      name,
      ...operation.access,
      code,
      text: details + replies.map((reply) => reply.data ?? JSON.stringify(reply)),
    };
  }
  for (const [name, { operation }] of TOOLS) {
    const { code, text } = await overMcp.call(name, input);
    yield {
      name,
      ...operation.access,
      code: code === 'forbidden' ? 'PERMISSION_DENIED' : (code ?? 'OK').toUpperCase(),
      text,
    };
  }
}

async function privateState() {
  const paths = ['collection-config', 'synonyms', 'stopwords', 'schema/get', 'checksum', 'webhooks'];
  const replies = paths.map((path) => admin.ok('GET', `/v1/${path}?collection=${PRIVATE}`));
  const reads = ['search', 'revisions'].map((path) =>
    admin.ok('POST', `/v1/${path}`, { ...document, collection: PRIVATE }),
  );
  return Promise.all([...replies, ...reads]);
}

const before = await privateState();
const stranger = await admin.newUser('stranger', { [OWN]: 'read write admin', [ALIAS]: 'read write admin' });
const asStranger = [grpc.with(stranger.headers), await Mcp.overHttp(t, protocols.mcp.addr, stranger.headers)];
const mcpAt = (client, address) => client.at(`${new URL(client.url).protocol}//${address}`);
const PING = { jsonrpc: '2.0', id: 1, method: 'ping' };

t.test('without valid credentials no call and no message gets through, but a health check does', async (t) => {
  for (const headers of [{}, { 'x-api-key': 'mddb_live_0000' }, { authorization: 'Bearer a.b.c' }]) {
    for (const name of RPCS.keys()) t.equal((await grpc.with(headers).call(name)).code, 'UNAUTHENTICATED', name);
    const refused = await mcpAt(nobody, protocols.mcp.addr).with(headers).send('POST', '/mcp', PING);
    t.match(refused, { status: 401, headers: { 'www-authenticate': 'Bearer' }, body: { error: { code: -32001 } } });
  }
  t.match(await grpc.ok('Check'), { status: 1 });
  const bare = { authorization: admin.headers.authorization.replace('Bearer ', '') };
  t.match(await grpc.with(bare).call('Stats'), { code: 'OK' }, 'a token needs no Bearer before it');
});

t.test("another collection's administrator neither sees nor changes a private one, by name or by alias", async (t) => {
  for (const target of [PRIVATE, ALIAS]) {
    for await (const { name, needs, code, text } of everything(...asStranger, inputFor(target))) {
      if (needs !== 'login') t.equal(code, 'PERMISSION_DENIED', name);
      t.notMatch(text, new RegExp(`${CANARY}|${PRIVATE}`), `${name} shows nothing of it`);
    }
    const { client } = asStranger[1];
    for (const uri of [`mddb://${target}/plan?lang=en`, `mddb-search://${target}`]) {
      await t.rejects(client.readResource({ uri }), /forbidden/);
    }
    for (const name of ['analyze-collection', 'summarize-collection']) {
      await t.rejects(client.getPrompt({ name, arguments: { collection: target } }), /forbidden/);
    }
  }
  const asked = { ref: { type: 'ref/prompt', name: 'rag-pipeline' }, argument: { name: 'collection', value: '' } };
  t.strictSame((await asStranger[1].client.complete(asked)).completion.values, [OWN]);
  t.strictSame(await privateState(), before);
});

t.test('a user who may read it changes nothing', async (t) => {
  await admin.grant('stranger', PRIVATE, 'read');
  t.match(await asStranger[0].ok('Get', inputFor(ALIAS)), { content_md: CANARY });
  for await (const { name, changes, code } of everything(...asStranger, inputFor(PRIVATE))) {
    if (changes) t.equal(code, 'PERMISSION_DENIED', name);
  }
  t.strictSame(await privateState(), before);
});

t.test('TLS and client certificates hold for both, and each has a mode of its own', async (t) => {
  const secured = new Client(guarded.url, admin.headers, { ca, ...own });
  const { grpc: at, mcp } = (await secured.ok('GET', '/v1/config')).protocols;
  const named = at.addr.replace('127.0.0.1', 'localhost');
  for (const lacking of [credentials.createInsecure(), credentials.createSsl(ca)]) {
    t.match(await Grpc.at(t, named, lacking).call('Check'), { code: 'UNAVAILABLE' });
  }
  await t.rejects(mcpAt(new Client(guarded.url, admin.headers, { ca }), mcp.addr).send('POST', '/mcp', PING));

  const overGrpc = Grpc.at(t, named, credentials.createSsl(ca, own.key, own.cert)).with(admin.headers);
  const identity = { SHOAL_SERVER_CA: CA, SHOAL_CLIENT_CERT: CERT, SHOAL_CLIENT_KEY: KEY };
  const overMcp = await Mcp.overStdio(t, guarded.url, { ...identity, SHOAL_API_KEY: (await admin.newKey()).key });
  for await (const { name, changes, code, text } of everything(overGrpc, overMcp, inputFor(PRIVATE))) {
    if (changes) t.equal(`${code} ${text}`, 'PERMISSION_DENIED read-only mode', name);
    else t.notMatch(code, /INTERNAL|PERMISSION_DENIED/, `${name}: ${text.slice(0, 80)}`);
  }
  const offered = (await overMcp.client.listTools()).tools.map(({ name }) => name);
  t.strictSame([offered.includes('hybrid_search'), offered.includes('add_document')], [true, false]);
  t.strictSame(await privateState(), before);
  t.match(await secured.ok('POST', '/v1/add', { ...document, collection: OWN }), { key: 'plan' }, 'HTTP still writes');
});

t.test('an export ends when its reader loses the right to it', async (t) => {
  const documents = Array.from({ length: 48 }, (_, at) => ({
    key: `k${at}`,
    lang: 'en',
    contentMd: '. '.repeat(250_000),
  }));
  await admin.ok('POST', '/v1/add-batch', { collection: OWN, documents });
  const stream = asStranger[0].open('Export', { collection: OWN });
  await once(stream, 'readable');
  await admin.grant('stranger', OWN, '');
  const chunks = [];
  const failed = once(stream, 'error');
  // One chunk at a time, so that the export outlasts the second in which rights are checked again.
  await eventually(
    'it has ended',
    () => (chunks.push(stream.read()), stream.destroyed || stream.readableEnded || chunks.at(-1) === null),
  );
  stream.resume();
  t.match((await failed)[0], { details: 'forbidden' });
  t.notOk(chunks.some((chunk) => chunk?.is_last));
});

t.test('a port that was asked for and is taken stops the start, and so do settings that cannot hold', async (t) => {
  const taken = createServer().listen(0, '127.0.0.1');
  await once(taken, 'listening');
  t.teardown(() => taken.close());
  const cases = [
    [{ SHOAL_GRPC_PORT: String(taken.address().port) }, /already in use.*--grpc-port/],
    [{ MDDB_MCP_API_KEY_ENABLED: 'true' }, /needs SHOAL_AUTH_ENABLED/],
  ];
  for (const [given, stderr] of cases) {
    t.match(await cluster.spawnCoordinator({ ...ALL_PROTOCOLS, ...given }).ended, { code: 1, stderr });
  }
});

t.test('a default port that is taken costs only its protocol', { skip: process.platform !== 'linux' }, async (t) => {
  // An address of loopback that no real server has.
  const host = `127.77.${process.pid % 256}.1`;
  const taken = createServer().listen(11024, host);
  await once(taken, 'listening');
  t.teardown(() => taken.close());
  const args = ['coordinator', '--nats', cluster.natsAddress, '--data', scratchFolder(t), '--port', await freePort()];
  const service = startService(t, args, { SHOAL_GRPC_ENABLED: 'on', SHOAL_GRPC_HOST: host });
  const config = await new Client(await service.ready()).ok('GET', '/v1/config');
  t.match(config.protocols, { http: { enabled: true }, grpc: { enabled: false } });
  t.match(await service.signal('SIGTERM'), { code: 0, stderr: /going on without gRPC.*--grpc-port/ });
});

t.test('without HTTP it serves gRPC, and tells a watcher of its health when it stops', async (t) => {
  const service = cluster.spawnCoordinator({ SHOAL_GRPC_ENABLED: 'on', SHOAL_HTTP_ENABLED: 'off' });
  const alone = Grpc.at(t, /^grpc:\/\/(.*)/.exec(await service.ready())[1]);
  t.match(await alone.call('Export', { collection: PRIVATE, format: 'zip' }), { code: 'OK' });
  const statuses = [];
  for await (const { status } of alone.open('Watch')) if (statuses.push(status) === 1) void service.signal('SIGTERM');
  t.strictSame(statuses, [1, 2]);
  t.match(await service.ended, { code: 0, stderr: /^(?!.*without a full drain)/s });
});
