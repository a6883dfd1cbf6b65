import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { ROUTES } from '../services/coordinator/dist/http/routes/index.js';
import { cancelJob } from '../services/coordinator/dist/operations/jobs/jobs.js';
import { ADMIN_PASSWORD, AUTH_ON } from './support/accounts.ts';
import { ownCluster } from './support/own-cluster.ts';
import { repository } from './support/test-data.ts';

/* Every test here walks the table of routes, so a new operation is covered as soon as it has one. */

const PUBLIC_PATHS = ['/health', '/v1/health', '/v1/auth/login'];
/** In everything that the private collection holds, and in no request of the walk. */
const CANARY = 'quokka';
const [PRIVATE, ALIAS, OWN, ABSENT] = ['payroll', 'salaries', 'scratch', 'absent'];

const cluster = await ownCluster(t);
const [{ client: nobody }, { client: inReadMode }] = await Promise.all([
  cluster.coordinator({ ...AUTH_ON, SHOAL_ALLOW_PRIVATE_TARGETS: 'true' }),
  cluster.coordinator({ ...AUTH_ON, SHOAL_MODE: 'read' }),
]);
const admin = await nobody.login('admin', ADMIN_PASSWORD);

const document = { key: 'plan', lang: 'en', vector: [1, 0] };
await admin.ok('POST', '/v1/add', { ...document, collection: OWN, contentMd: 'A plan' });
for (const contentMd of [`The first ${CANARY} plan`, `The ${CANARY} plan`]) {
  await admin.ok('POST', '/v1/add', { ...document, collection: PRIVATE, contentMd, meta: { [CANARY]: [CANARY] } });
}
await admin.ok('PUT', '/v1/collection-config', { collection: PRIVATE, description: CANARY });
await admin.ok('POST', '/v1/synonyms', { collection: PRIVATE, term: 'plan', synonyms: [CANARY] });
await admin.ok('POST', '/v1/schema/set', { collection: PRIVATE, schema: { properties: { [CANARY]: {} } } });
await admin.ok('PUT', `/v1/aliases/${ALIAS}`, { collection: PRIVATE });
await admin.ok('POST', `/v1/import-wiki?collection=${PRIVATE}&lang=en`, '<mediawiki></mediawiki>');
await admin.ok('GET', `/v1/backup?to=${CANARY}.db`);
const { jobs } = await admin.ok('GET', '/v1/jobs');
const job = jobs.find(({ collection }) => collection === PRIVATE) ?? jobs[0];
const hook = { collection: PRIVATE, url: `${nobody.url}/${CANARY}`, events: ['doc.deleted'] };
const webhook = await admin.ok('POST', '/v1/webhooks', hook);
const rule = { type: 'trigger', name: CANARY, collection: PRIVATE, query: 'plan', webhookUrl: hook.url };
const trigger = await admin.ok('POST', '/v1/automation', rule);
const { sessionId } = await admin.ok('POST', '/v1/memory/session', { userId: 'someone', title: CANARY });
await admin.ok('POST', '/v1/memory/message', { sessionId, role: 'user', content: `The ${CANARY} plan` });
const { keyHash } = await admin.newKey({ description: CANARY });

/** By field. An operation that needs one more says so below. */
const SAMPLES = {
  ...{ key: 'plan', lang: 'en', contentMd: 'Overwritten', documents: [document], sourceDocID: 'plan' },
  ...{ query: 'plan', q: 'pla', queryVector: [1, 0], includeContent: true, term: 'plan', synonyms: ['scheme'] },
  ...{ id: job.id, alias: ALIAS, username: 'admin', password: 'taken over', keyHash },
  ...{ url: `${nobody.url}/health`, events: ['doc.added'], labels: ['secret', 'open'] },
  ...{ sessionId, userId: 'someone', role: 'user', content: 'Overheard', version: 1 },
};

/** Every field that names a collection names `target`, but for the one that the rule checks, which names `checked`. */
function inputFor({ path, operation: { input, access } }, target, checked = target) {
  const fields = Object.keys(input.shape).flatMap((name) => {
    if (name === access.field) return [[name, checked]];
    if (/collections?$/i.test(name)) return [[name, name.endsWith('s') ? [target] : target]];
    if (name === 'id' && path.includes('webhook')) return [[name, webhook.id]];
    if (name === 'id' && path.includes('automation')) return [[name, trigger.id]];
    return name in SAMPLES ? [[name, SAMPLES[name]]] : [];
  });
  return Object.fromEntries(fields);
}

/** Of a stream that stays open, it takes the start. */
async function call(client, route, fields, method = route.methods[0]) {
  const path = route.path.replace(/:(\w+)/g, (_, name) => fields[name] ?? 'unknown');
  const body = route.input === 'json' ? JSON.stringify(fields) : '';
  const query = body ? '' : `?${new URLSearchParams(fields)}`;
  const { request, response } = client.open(method, path + query, { 'content-length': Buffer.byteLength(body) });
  request.end(body);
  const reply = await response;
  let text = '';
  const ended = new Promise((resolve) => reply.on('data', (chunk) => (text += chunk)).on('close', resolve));
  await (reply.headers['content-type']?.includes('event-stream') ? sleep(200) : ended);
  if (!reply.complete) reply.on('error', () => {}).destroy();
  return { status: reply.statusCode, text, name: `${method} ${route.path}` };
}

/** Without the name that was asked for, and without times. */
function comparable(text, name) {
  return text.replaceAll(name, '').replace(/"\w*(Ms|At|timestamp)":[\d.]+/g, '');
}

/** All that an administrator can read of the private collection, of aliases, automation, memory and accounts. */
async function privateState() {
  const collection = `collection=${PRIVATE}`;
  const paths = ['collection-config', 'synonyms', 'stopwords'].map((name) => `${name}?${collection}`);
  const others = ['schema/list', 'aliases', 'webhooks', 'automation', 'auth/users', 'auth/groups', 'auth/api-keys'];
  const replies = await Promise.all([...paths, ...others].map((path) => admin.ok('GET', `/v1/${path}`)));
  const figures = (await admin.ok('GET', '/v1/stats')).collections.find(({ name }) => name === PRIVATE);
  return [
    ...replies.map((reply) => reply.schemas?.filter((each) => each.collection === PRIVATE) ?? reply),
    [figures.documentCount, figures.revisionCount],
    await admin.ok('POST', '/v1/search', { collection: PRIVATE }),
    await admin.ok('POST', '/v1/memory/sessions', {}),
  ];
}

const stranger = await admin.newUser('stranger');
const before = await privateState();

t.test('without credentials every route but health and login gives 401, whatever its input', async (t) => {
  t.ok(ROUTES.length > 60);
  for (const route of ROUTES.filter(({ path }) => !PUBLIC_PATHS.includes(path))) {
    for (const method of route.methods) {
      const { status, name } = await call(nobody, route, {}, method);
      t.equal(status, 401, name);
    }
  }
});

t.test('so does every operation by itself, so no other protocol can skip the check', async (t) => {
  const folder = join(repository, 'services/coordinator/dist/operations');
  const files = readdirSync(folder, { recursive: true }).filter((name) => String(name).endsWith('.js'));
  const modules = await Promise.all(files.map((name) => import(join(folder, String(name)))));
  const exported = modules.flatMap(Object.values).filter((value) => value?.access && value.run);
  const open = ROUTES.filter(({ path }) => PUBLIC_PATHS.includes(path)).map(({ operation }) => operation);
  const context = { settings: {}, reads: { forRequest() {} }, telemetry: { observe: (_, work) => work() } };
  for (const operation of new Set([...exported, ...ROUTES.map((route) => route.operation)])) {
    if (open.includes(operation)) continue;
    const running = operation.run(context, 'no valid input', { caller: undefined });
    await t.rejects(running, { code: 'unauthenticated' }, operation.summary);
  }
});

/** `mayRead`: whether the user may see the collection. Nothing that it sends may change it. */
async function walk(t, target, { checked = target, mayRead = false } = {}) {
  for (const route of ROUTES.filter(({ path }) => path !== '/v1/auth/login')) {
    const { needs, field } = route.operation.access;
    const fields = inputFor(route, target, checked);
    const hasOwnRight = checked === OWN && field !== undefined;
    if (hasOwnRight && !JSON.stringify(fields).includes(target)) continue;
    const { status, text, name } = await call(stranger, route, fields);
    const passesRule = ['nothing', 'login'].includes(needs) || hasOwnRight || (mayRead && needs === 'read' && field);
    if (!passesRule) t.equal(status, 403, name);
    else if (needs === 'login') t.notMatch(text, /"error":"missing /, `SAMPLES has what ${name} needs`);
    if (mayRead) continue;
    if (passesRule && status !== 403 && JSON.stringify(fields).includes(target)) {
      const ofNothing = await call(stranger, route, inputFor(route, ABSENT, checked === target ? ABSENT : checked));
      t.equal(comparable(text, target), comparable(ofNothing.text, ABSENT), `${name} answers as if it did not exist`);
    }
    t.notMatch(text, CANARY, `${name} shows nothing of it`);
    if (!Object.values(fields).flat().includes(PRIVATE)) t.notMatch(text, PRIVATE, `${name} does not name it`);
  }
  t.strictSame(await privateState(), before);
}

t.test('a user without rights neither sees nor changes a private collection', async (t) => {
  await walk(t, PRIVATE);
  for (const route of ROUTES.filter(({ operation }) => operation.access.needs === 'login')) {
    const { text, name } = await call(stranger, route, {});
    t.notMatch(text, new RegExp(`${CANARY}|${PRIVATE}|${ALIAS}`), `${name} lists nothing of it`);
  }
});

t.test('nor does the administrator of another collection, by name, by alias or beside its own', async (t) => {
  await admin.grant('stranger', OWN, 'read write admin');
  await admin.grant('stranger', ALIAS, 'read write admin');
  await walk(t, PRIVATE);
  await walk(t, ALIAS);
  await walk(t, PRIVATE, { checked: OWN });
});

t.test('a user who may read it changes nothing', async (t) => {
  await admin.grant('stranger', PRIVATE, 'read');
  t.match(await stranger.ok('POST', '/v1/get', { ...document, collection: ALIAS }), { contentMd: CANARY });
  await walk(t, PRIVATE, { mayRead: true });
});

t.test('in read mode every write gives 403, and nothing else changes anything', async (t) => {
  for (const route of ROUTES) {
    const { status, text, name } = await call(admin.at(inReadMode.url), route, inputFor(route, PRIVATE));
    if (route.operation.access.changes) t.equal(`${status} ${text}`, '403 {"error":"read-only mode"}', name);
    else t.ok(status !== 500 && (status !== 403 || text.includes('read-only mode')), `${name} gives ${status}`);
  }
  t.strictSame(await privateState(), before);
});

t.test('a protocol in read mode cannot cancel an import, whatever the mode of its server', async (t) => {
  const context = { settings: { mode: 'wr' }, jobs: { store: { find: async () => ({ kind: 'import-wiki' }) } } };
  const cancelling = cancelJob.perform(context, { id: job.id }, { caller: { may: () => true }, mode: 'read' });
  await t.rejects(cancelling, { message: 'read-only mode' });
});

t.test('a user who may only write is shown nothing that it did not send', async (t) => {
  const collection = 'dropbox';
  await admin.grant('stranger', collection, 'write');
  for (const [place, route] of ROUTES.filter(({ operation }) => operation.access.needs === 'write').entries()) {
    if (!route.operation.access.field) continue;
    const key = `k${place}`;
    for (const contentMd of [CANARY, `${CANARY} again`])
      await admin.ok('POST', '/v1/add', { ...document, collection, key, contentMd, meta: { [CANARY]: [CANARY] } });
    const { text, name } = await call(stranger, route, { ...inputFor(route, collection), key });
    t.notMatch(text, CANARY, name);
  }
  t.match(await stranger.send('POST', '/v1/calibrate', { collection, queries: [] }), { status: 403 });
});
