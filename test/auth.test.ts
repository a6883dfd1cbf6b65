import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { ADMIN_PASSWORD, AUTH_ON, Client, JWT_SECRET, readReply } from './support/accounts.ts';
import { Server, shoal } from './support/server.ts';

const server = await Server.start(t, { workers: 1, shards: 1, env: { ...AUTH_ON, SHOAL_LIMIT_LOGIN_FAILURES: '2' } });
const nobody = new Client(server.url);
const admin = await nobody.login('admin', ADMIN_PASSWORD);
const john = await admin.newUser('john');
const post = { collection: 'blog', key: 'hello', lang: 'en' };
await admin.ok('POST', '/v1/add', { ...post, contentMd: '# Hello', meta: { status: ['published'] } });
const secrets = [JWT_SECRET, 'password of john', admin.headers.authorization.split('.')[2]];

function cli(args, env = {}, input = '') {
  const options = { env: { ...process.env, NODE_OPTIONS: '', SHOAL_SERVER: server.url, ...env } };
  return new Promise((resolve) => {
    const done = (error, stdout, stderr) => resolve({ code: error?.code ?? 0, stdout: stdout.trim(), stderr });
    execFile(process.execPath, [shoal, ...args], options, done).stdin.end(input);
  });
}

t.test("the manual's login gives a token for a day, with the claims that clients read", async (t) => {
  const reply = await nobody.send('POST', '/v1/auth/login', '{"username":"admin","password":"secret"}');
  const claims = JSON.parse(Buffer.from(reply.body.token.split('.')[1], 'base64url').toString());
  t.match(claims, { username: 'admin', admin: true, exp: reply.body.expiresAt });
  t.equal(claims.exp - claims.iat, 86_400);
  t.equal(reply.headers['cache-control'], 'no-store');
  t.match(await admin.ok('GET', '/v1/auth/me'), { username: 'admin', admin: true, createdAt: Number });
  t.match(await john.ok('GET', '/v1/auth/me'), { username: 'john', admin: false });
  t.equal(await nobody.outcome('POST', '/v1/auth/login', { username: 'admin' }), '400 missing fields: password');
  t.equal(await nobody.outcome('GET', '/v1/auth/login'), '405 method not allowed: use POST');
});

t.test('each wrong credential has its own 401, and none keeps a caller from a public route', async (t) => {
  const forged = john.headers.authorization.replace(/\.[^.]+\./, `.${admin.headers.authorization.split('.')[1]}.`);
  const cases = [
    [{}, 'missing authentication'],
    [{ authorization: 'Bearer nonsense' }, 'invalid token'],
    [{ authorization: forged }, 'invalid token'],
    [{ 'x-api-key': 'mddb_live_0000' }, 'invalid api key'],
    [{ authorization: 'Basic cHJveHk6cHJveHk=' }, 'missing authentication'],
  ] as const;
  for (const [headers, error] of cases) {
    t.equal(await nobody.with(headers).outcome('GET', '/v1/auth/me'), `401 ${error}`);
    t.equal(await nobody.with(headers).outcome('GET', '/health'), '200');
  }
});

t.test("the manual's API key is made, listed by its hash, used, and deleted by its owner alone", async (t) => {
  const made = await admin.ok('POST', '/v1/auth/api-key', '{"description":"Production deployment","expiresAt":0}');
  t.match(made, { key: /^mddb_live_[\da-f]{48}$/, description: 'Production deployment', expiresAt: 0 });
  secrets.push(made.key);
  const keyHash = createHash('sha256').update(made.key).digest('hex');
  t.strictSame(await admin.ok('GET', '/v1/auth/api-keys'), {
    keys: [{ keyHash, description: 'Production deployment', createdAt: made.createdAt, expiresAt: 0 }],
  });
  const byKey = nobody.with({ 'x-api-key': made.key });
  const search = '{"collection":"blog","filterMeta":{"status":["published"]}}';
  t.match(await byKey.ok('POST', '/v1/search', search), [{ key: 'hello' }]);
  t.equal(await nobody.with({ authorization: `Bearer ${made.key}` }).outcome('GET', '/v1/auth/me'), '200');
  t.match(await byKey.with(john.headers).ok('GET', '/v1/auth/me'), { username: 'john' }, 'the token wins');
  t.match(await byKey.outcome('POST', '/v1/auth/api-key', {}), /^401 this needs a token/);

  t.strictSame(await john.ok('GET', '/v1/auth/api-keys'), { keys: [] });
  t.equal(await john.outcome('DELETE', `/v1/auth/api-keys/${keyHash}`), '403 forbidden');
  t.equal(await john.outcome('GET', '/v1/auth/api-keys?username=admin'), '403 admin access required');
  t.match(await admin.outcome('DELETE', '/v1/auth/api-keys/'), /^400 missing fields: keyHash/);
  t.strictSame(await admin.ok('DELETE', `/v1/auth/api-keys/${keyHash}`), { status: 'deleted' });
  t.equal(await byKey.outcome('POST', '/v1/search', search), '401 invalid api key');
  t.equal(await admin.outcome('DELETE', `/v1/auth/api-keys/${keyHash}`), '404 api key not found');
});

t.test("a key past its time is refused, and an administrator can revoke another user's", async (t) => {
  const old = await john.newKey({ expiresAt: 1740931200 });
  t.equal(await old.client.outcome('GET', '/v1/auth/me'), '401 invalid api key');
  t.match(await john.outcome('POST', '/v1/auth/api-key', { expiresAt: Date.now() }), /^400 expiresAt .* seconds/);
  await admin.ok('DELETE', `/v1/auth/api-keys/${old.keyHash}?username=john`);
  t.strictSame(await admin.ok('GET', '/v1/auth/api-keys?username=john'), { keys: [] });
});

t.test("the manual's permission is set and listed, and no right implies another", async (t) => {
  const grant = { username: 'john', collection: 'blog', read: true, write: true, admin: false };
  t.strictSame(await admin.ok('POST', '/v1/auth/permissions', grant), { status: 'ok' });
  t.strictSame(await admin.ok('GET', '/v1/auth/permissions?username=john'), [grant]);
  const tries = async () => [
    await john.outcome('POST', '/v1/get', post),
    await john.outcome('POST', '/v1/add', { ...post, key: 'second', contentMd: 'More' }),
  ];
  t.strictSame(await tries(), ['200', '200']);
  await admin.grant('john', 'blog', 'write');
  t.strictSame(await tries(), ['403 forbidden', '200']);
  await admin.grant('john', 'blog', 'admin');
  t.strictSame(await tries(), ['403 forbidden', '403 forbidden']);
  t.equal(await john.outcome('GET', '/v1/auth/users'), '403 admin access required');
  await admin.grant('john', 'blog', '');
  t.strictSame(await admin.ok('GET', '/v1/auth/permissions?username=john'), []);
  t.equal(await admin.outcome('POST', '/v1/auth/permissions', { ...grant, username: 'jon' }), '404 user not found');
});

t.test("the manual's group gives its members its rights, until they or it are gone", async (t) => {
  const group = { name: 'editors', description: 'Content editors', members: ['john', 'jane'] };
  t.match(await admin.send('POST', '/v1/auth/groups', group), { status: 201, body: group });
  t.equal(await admin.outcome('POST', '/v1/auth/groups', group), '409 group already exists');
  t.match(await admin.ok('GET', '/v1/auth/groups'), { groups: [group] });
  const grant = { group: 'editors', collection: 'blog', read: true, write: true, admin: false };
  t.strictSame(await admin.ok('POST', '/v1/auth/group-permissions', grant), { status: 'permission set' });
  t.match(await admin.ok('GET', '/v1/auth/group-permissions?group=editors'), { permissions: [grant] });
  t.equal(await john.outcome('POST', '/v1/get', post), '200');
  t.match(await admin.ok('GET', '/v1/auth/users'), {
    users: [
      { username: 'admin', admin: true, disabled: false, groups: [] },
      { username: 'john', admin: false, groups: ['editors'] },
    ],
  });

  await admin.ok('PUT', '/v1/auth/groups/editors', { members: ['jane'] });
  t.match(await admin.ok('GET', '/v1/auth/groups/editors'), { ...group, members: ['jane'] });
  t.equal(await john.outcome('POST', '/v1/get', post), '403 forbidden');
  await admin.ok('PUT', '/v1/auth/groups/editors', { members: ['john'] });
  await admin.ok('POST', '/v1/auth/group-permissions', { groupName: 'editors', collection: '*', admin: true });
  t.match(await john.ok('GET', '/v1/auth/me'), { admin: true });
  t.strictSame(await admin.ok('DELETE', '/v1/auth/groups/editors'), { status: 'deleted' });
  t.equal(await john.outcome('POST', '/v1/get', post), '403 forbidden');
  t.equal(await admin.outcome('GET', '/v1/auth/groups/editors'), '404 group not found');
});

t.test('a deleted user leaves nothing to a later one of its name', async (t) => {
  const fields = { username: 'newuser', password: 'secret123' };
  t.match(await admin.ok('POST', '/v1/auth/register', fields), { username: 'newuser', createdAt: Number });
  const first = await nobody.login('newuser', 'secret123');
  const { client: byKey } = await first.newKey();
  await admin.grant('newuser', 'blog', 'read');
  await admin.ok('POST', '/v1/auth/groups', { name: 'a/b ü', members: ['newuser'] });
  t.strictSame(await admin.ok('DELETE', '/v1/auth/users/newuser'), { status: 'deleted' });
  t.equal(await first.outcome('GET', '/v1/auth/me'), '401 user disabled or not found');

  await admin.ok('POST', '/v1/auth/register', fields);
  t.equal(await admin.outcome('POST', '/v1/auth/register', fields), '409 user already exists');
  t.equal(await first.outcome('GET', '/v1/auth/me'), '401 invalid token');
  t.equal(await byKey.outcome('GET', '/v1/auth/me'), '401 invalid api key');
  t.strictSame(await admin.ok('GET', '/v1/auth/permissions?username=newuser'), []);
  t.strictSame((await admin.ok('GET', `/v1/auth/groups/${encodeURIComponent('a/b ü')}`)).members, []);
  t.equal(await admin.outcome('DELETE', '/v1/auth/users/admin'), '400 you cannot delete your own user');
  t.match(await admin.outcome('POST', '/v1/auth/register', { ...fields, username: 'a\nb' }), /^400 username must/);
});

t.test('a new password needs the old one, and ends earlier tokens', async (t) => {
  const before = await nobody.login('newuser', 'secret123');
  const path = '/v1/auth/password';
  t.equal(await before.outcome('POST', path, { password: 'x' }), '400 missing fields: currentPassword');
  t.equal(await before.outcome('POST', path, { username: 'john', password: 'x' }), '403 admin access required');
  const heldOpen = before.open('POST', '/v1/auth/api-key', { expect: '100-continue' });
  heldOpen.request.flushHeaders();
  await once(heldOpen.request, 'continue');
  const { token } = await before.ok('POST', path, { password: 'crème', currentPassword: 'secret123' });
  t.equal(await before.outcome('GET', '/v1/auth/me'), '401 invalid token');
  t.equal(await nobody.with({ authorization: token }).outcome('GET', '/v1/auth/me'), '200');
  heldOpen.request.end('{}');
  t.equal((await readReply(await heldOpen.response)).status, 401, 'a request that was held open makes no key');
  t.ok(await nobody.login('newuser', 'cre\u0300me'));
});

t.test('wrong passwords sent together are throttled, and another user still logs in', async (t) => {
  const wrong = { username: 'newuser', password: 'wrong' };
  const replies = await Promise.all(Array.from({ length: 8 }, () => nobody.send('POST', '/v1/auth/login', wrong)));
  t.strictSame(replies.map(({ status }) => status).sort(), [401, 401, 429, 429, 429, 429, 429, 429]);
  t.equal(replies.find(({ status }) => status === 401).body.error, 'invalid credentials');
  t.match(
    replies.find(({ status }) => status === 429),
    { body: { error: /loginFailures/ }, headers: { 'retry-after': /^\d+$/ } },
  );
  t.equal(await nobody.outcome('POST', '/v1/auth/login', { ...wrong, username: 'ghost' }), '401 invalid credentials');
});

t.test('a request is refused on its headers, before its body is sent', async (t) => {
  await admin.grant('john', 'other', 'write');
  const cases = [
    [nobody, '/v1/add-batch', 401],
    [john, '/v1/restore', 403],
    [john, '/v1/fts', 403],
    [john, '/v1/import-wiki?collection=blog', 403],
  ] as const;
  for (const [client, path, status] of cases) {
    const headers = {
      'content-length': 1e7,
      'content-type': 'multipart/form-data; boundary=b',
      expect: '100-continue',
    };
    const { request, response } = client.open('POST', path, headers);
    request.on('continue', () => t.fail(`${path} asked for the body`)).flushHeaders();
    t.equal((await readReply(await response)).status, status, path);
    request.destroy();
  }
  t.match(
    (await admin.send('GET', '/metrics')).text,
    /failures_total\{operation="POST \/v1\/restore".*"forbidden"\} 1/,
  );
  const { request, response } = admin.open('POST', '/v1/get', { expect: '100-continue' });
  request.on('continue', () => request.end(JSON.stringify(post))).flushHeaders();
  t.equal((await readReply(await response)).status, 200);
});

t.test('a restore brings back no revoked key, unless it is asked for the accounts', async (t) => {
  const { client, keyHash, key } = await john.newKey();
  secrets.push(key);
  await admin.ok('GET', '/v1/backup?to=with-key.db');
  await john.ok('DELETE', `/v1/auth/api-keys/${keyHash}`);
  await admin.ok('POST', '/v1/auth/groups', { name: 'later' });
  await admin.ok('POST', '/v1/restore', { from: 'with-key.db' });
  t.equal(await client.outcome('GET', '/v1/auth/me'), '401 invalid api key');
  t.equal(await admin.outcome('GET', '/v1/auth/groups/later'), '200');
  await admin.ok('POST', '/v1/restore', { from: 'with-key.db', accounts: true });
  t.equal(await client.outcome('GET', '/v1/auth/me'), '200');
  t.equal(await admin.outcome('GET', '/v1/auth/groups/later'), '404 group not found');
});

t.test('the command logs in, and makes, uses, lists and deletes a key', async (t) => {
  const { stdout: token } = await cli(['login', 'admin'], {}, `${ADMIN_PASSWORD}\r\n`);
  const { stdout: key } = await cli(['--token', token, 'api-key', 'create', '-d', 'nightly', '-e', '2099-01-31']);
  t.match(await cli(['status', '--api-key', key, '--token', 'loses']), { code: 0, stdout: /blog/ });
  const both = { SHOAL_TOKEN: token, SHOAL_API_KEY: key };
  const [, hash] = /^(\w{64}) .* 2099-01-31T00:00:00Z +nightly$/m.exec((await cli(['api-key', 'list'], both)).stdout);
  t.match(await cli(['api-key', 'delete', hash], both), { code: 0 });
  t.match(await cli(['status'], both), { code: 1, stderr: 'error: invalid api key' });
  t.notMatch((await cli(['status', `--apikey=${key}`])).stderr, key);
});

t.test('no secret is in a reply, the log, the data folder or a backup', async (t) => {
  const broken = await nobody.send('POST', '/v1/auth/login', '{"username":"john","password":hunter2}');
  t.match(broken, { status: 400, text: /invalid JSON/ });
  t.notMatch(broken.text, 'hunter2');
  const replies = await Promise.all(['/v1/config', '/v1/auth/users'].map((path) => admin.send('GET', path)));
  const shown = replies.map(({ text }) => text).join() + server.output;
  t.notMatch(shown, /scrypt|"secret"/);
  const files = readdirSync(server.data, { recursive: true, withFileTypes: true }).filter(
    (entry) => entry.isFile() && /\.(blk|db)$/.test(entry.name),
  );
  const stored = files.map(({ parentPath, name }) => readFileSync(join(parentPath, name), 'latin1')).join();
  t.match(stored, /scrypt/, 'these are the files that hold the accounts');
  t.strictSame(
    secrets.filter((secret) => (shown + stored).includes(secret)),
    [],
  );
});
