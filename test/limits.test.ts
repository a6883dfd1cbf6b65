import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { DEFAULT_LIMITS, LIMIT_CEILINGS, limitVariable, readSettings } from '@shoal/core';
import t from 'tap';
import { ADMIN_PASSWORD, AUTH_ON, readReply } from './support/accounts.ts';
import { FEATURE_LIMIT_CASES } from './support/feature-limit-cases.ts';
import { LIMIT_CASES } from './support/limit-cases.ts';
import { ownCluster } from './support/own-cluster.ts';
import { repository } from './support/test-data.ts';

/** A process that passes this ends, and the test with it. */
const MEMORY_CAP = { NODE_OPTIONS: '--max-old-space-size=512' };
/** For each limit. It catches work that grows with the size of what is refused. */
const TIME_CAP = { timeout: 120_000 };

/** The URLs of the cases are those of the test's own servers. */
const ENV = { ...AUTH_ON, ...MEMORY_CAP, SHOAL_ALLOW_PRIVATE_TARGETS: 'true' };

const cluster = await ownCluster(t, MEMORY_CAP);
const atDefaults = await cluster.coordinator(ENV);
const admin = await atDefaults.client.login('admin', ADMIN_PASSWORD);
await admin.ok('POST', '/v1/add', { collection: 'small', key: 'fox', lang: 'en', contentMd: 'A red fox' });

const cases = Object.entries({ ...LIMIT_CASES, ...FEATURE_LIMIT_CASES });
const settingsFor = (limits) =>
  Object.fromEntries(Object.entries(limits).map(([name, value]) => [`SHOAL_${limitVariable(name)}`, `${value}`]));

function tryLimit(t, client, name, { send, lowered, margin = 0, far = 10, warns, passes = 200, refuses }) {
  const limit = lowered ?? DEFAULT_LIMITS[name];
  return t.test(name, TIME_CAP, async (t) => {
    const below = await send(client, limit - margin);
    t.equal(below.status, passes, below.text.slice(0, 200));
    t.notMatch(below.text.slice(-1000), `(${name})`);
    const above = await send(client, limit * far);
    t.match(`${above.status}`, warns ? /^200$/ : new RegExp(`^(${refuses ?? '400|413'})$`));
    t.match(above.text.slice(-1000), new RegExp(`\\b(${limit}|${limit / 1000} s)\\b.*\\(${name}\\)`));
  });
}

t.test('at its default, a limit lets all below it through, and names itself to what is far above', async (t) => {
  for (const [name, each] of cases) if (!each.lowered) await tryLimit(t, admin, name, each);
});

t.test("a limit that is set holds on the coordinator's threads, and on a worker that is already running", async (t) => {
  const lowered = Object.fromEntries(cases.flatMap(([name, { lowered }]) => (lowered ? [[name, lowered]] : [])));
  const others = { typos: 2, keyBytes: 4096, documentBytes: 1_000_000 };
  const { client } = await cluster.coordinator({
    ...ENV,
    ...settingsFor({ ...lowered, ...others }),
  });
  const there = admin.at(client.url);
  for (const [name, each] of cases) if (each.lowered) await tryLimit(t, there, name, each);
  const upload = there.open('POST', '/v1/import?collection=paused');
  upload.request.write('{"key":');
  t.match((await readReply(await upload.response)).text, '(bodyPauseMs)');
  upload.request.destroy();

  const documents = [...'abcde'].map((letter) => ({ key: letter, lang: 'en', contentMd: `quokk${letter}x` }));
  await there.ok('POST', '/v1/add-batch', { collection: 'typos', documents });
  t.equal((await there.ok('POST', '/v1/fts', { collection: 'typos', query: 'quokkzx', fuzzy: 1 })).results.length, 2);

  const longKey = { collection: 'sizes', key: 'k'.repeat(4096), lang: 'en' };
  await there.ok('POST', '/v1/add', { ...longKey, contentMd: 'A raised limit' });
  t.match(await there.ok('POST', '/v1/get', longKey), { contentMd: 'A raised limit' });

  const page = `<page><title>Long</title><ns>0</ns><revision><text>${'a'.repeat(2e6)}</text></revision></page>`;
  const imported = await there.send(
    'POST',
    '/v1/import-wiki?collection=wiki&lang=en',
    `<mediawiki>${page}</mediawiki>`,
  );
  t.match(imported.text, /1000000.*\(documentBytes\)/);
});

t.test('past a rate, a caller gets 429 and when to come back, and other callers are served', async (t) => {
  const env = { ...AUTH_ON, ...settingsFor({ requestsPerSecond: 8, waitingLogins: 1 }) };
  const { client: nobody } = await cluster.coordinator({ ...env, SHOAL_TRUSTED_PROXIES: '127.0.0.1' });
  const burst = (client, n, ...request) => Promise.all(Array.from({ length: n }, () => client.send(...request)));
  const there = admin.at(nobody.url);
  t.strictSame(new Set((await burst(there, 8, 'GET', '/v1/auth/me')).map(({ status }) => status)), new Set([200]));
  const refused = (await burst(there, 200, 'GET', '/v1/auth/me')).find(({ status }) => status !== 200);
  t.match(refused, { status: 429, headers: { 'retry-after': '1' }, text: /8 a second \(requestsPerSecond\)/ });

  const from = (address) => nobody.with({ 'x-forwarded-for': address });
  t.ok((await burst(from('192.0.2.1'), 200, 'GET', '/v1/stats')).some(({ status }) => status === 429));
  t.equal(await from('192.0.2.2').outcome('GET', '/v1/stats'), '401 missing authentication');
  t.equal(await from('192.0.2.1').outcome('GET', '/health'), '200');

  const logins = await burst(nobody, 8, 'POST', '/v1/auth/login', { username: 'admin', password: ADMIN_PASSWORD });
  t.ok(logins.some(({ status }) => status === 200));
  t.ok(logins.some(({ status, text }) => status === 503 && text.includes('(waitingLogins)')));
});

t.test('a limit cannot be set past its ceiling, or to nothing', async (t) => {
  for (const [name, [most]] of Object.entries(LIMIT_CEILINGS)) {
    t.ok(DEFAULT_LIMITS[name] <= most, name);
    t.doesNotThrow(() => readSettings({}, settingsFor({ [name]: most })));
    t.throws(() => readSettings({}, settingsFor({ [name]: most + 1 })), new RegExp(`from 1 to ${most} \\(`));
  }
  t.throws(() => readSettings({}, { SHOAL_LIMIT_LISTING: '0' }), /SHOAL_LIMIT_LISTING must be a whole number above 0/);
});

t.test('docs/limits.md has each limit, with its default, its variable and its ceiling, and no other', async (t) => {
  const page = readFileSync(join(repository, 'docs/limits.md'), 'utf8');
  const documented = Array.from(page.matchAll(/^\| `(\w+)` *\| (\S+) *\| `(\w+)` *\|.*\| *(\S*) *\|$/gm), (row) =>
    row.slice(1),
  );
  const shown = (value) => value?.toLocaleString('en') ?? '';
  const inTable = Object.entries(DEFAULT_LIMITS).map(([name, value]) => {
    return [name, shown(value), `SHOAL_${limitVariable(name)}`, shown(LIMIT_CEILINGS[name]?.[0])];
  });
  t.strictSame(documented.sort(), inTable.sort());
});

t.test("a limit without a case here is named in its own feature's tests", async (t) => {
  const inside = (folder) => readdirSync(join(repository, folder)).map((name) => join(folder, name));
  const folders = ['.', ...inside('packages'), ...inside('services')].filter((each) =>
    inside(each).includes(join(each, 'test')),
  );
  const files = folders.flatMap((folder) => inside(join(folder, 'test'))).filter((name) => name.endsWith('.test.ts'));
  const tests = files.map((name) => readFileSync(join(repository, name), 'utf8')).join();
  t.strictSame(
    Object.keys(DEFAULT_LIMITS).filter((name) => !new Map(cases).has(name) && !new RegExp(`\\b${name}\\b`).test(tests)),
    [],
  );
});
