import { execFileSync } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { connect as connectTls } from 'node:tls';
import t from 'tap';
import { refuses, runShoal } from '../packages/cli/test/run-shoal.ts';
import { ADMIN_PASSWORD, AUTH_ON, Client, readReply } from './support/accounts.ts';
import { ownCluster } from './support/own-cluster.ts';
import { eventually, scratchFolder } from './support/server.ts';

const cluster = await ownCluster(t);

/** Stands between one coordinator and NATS, and can go silent as a cut cable does. */
async function cableTo(address) {
  const [host, port] = address.split(':');
  const sockets = new Set();
  let isCut = false;
  const server = createServer((near) => {
    const far = connect(Number(port), host);
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from.on('data', (bytes) => isCut || to.write(bytes)));
      from.on('error', () => {}).on('close', () => to.destroy());
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const dropAll = () => sockets.forEach((socket) => socket.destroy());
  t.teardown(() => (server.close(), dropAll()));
  return {
    address: `127.0.0.1:${server.address().port}`,
    cut: () => (isCut = true),
    mend: () => ((isCut = false), dropAll()),
  };
}

const cable = await cableTo(cluster.natsAddress);
const [first, second] = await Promise.all([
  cluster.coordinator({ ...AUTH_ON, SHOAL_CORS_ORIGIN: 'https://app.example.com' }),
  cluster.coordinator({ ...AUTH_ON, SHOAL_AUTH_STALE_AFTER: '4s' }, cable.address),
]);
const admin = await first.client.login('admin', ADMIN_PASSWORD);
const ann = await admin.newUser('ann', { blog: 'read write' });
const post = { collection: 'blog', key: 'hello', lang: 'en' };
await admin.ok('POST', '/v1/add', { ...post, contentMd: 'Hello' });

const readThere = (client) => client.at(second.client.url).outcome('POST', '/v1/get', post);
const comesTo = (client, pattern) => eventually(`${pattern}`, async () => pattern.test(await readThere(client)));

/** Resolves, once the stream has begun, to a promise of its end. */
async function listen(client) {
  const { request, response } = client.at(second.client.url).open('GET', '/v1/events?collection=blog');
  request.end();
  const stream = await response;
  if (stream.statusCode !== 200) throw new Error(`the stream gave ${stream.statusCode}`);
  const ended = new Promise((resolve) => stream.on('error', () => {}).on('close', resolve));
  await once(stream, 'data');
  return { stream, ended };
}

t.test('a key works at once on another coordinator, and its revocation ends its stream there', async (t) => {
  const { client, keyHash } = await ann.newKey();
  t.equal(await readThere(client), '200');
  const [revoked, other] = [await listen(client), await listen(ann)];
  await ann.ok('DELETE', `/v1/auth/api-keys/${keyHash}`);
  await revoked.ended;
  t.equal(await readThere(client), '401 invalid api key');
  t.notOk(other.stream.destroyed, "the same user's other stream goes on");

  await admin.grant('ann', 'blog', 'write');
  await other.ended;
  t.equal(await readThere(ann), '403 forbidden');
  await admin.grant('ann', 'blog', 'read write');
  await comesTo(ann, /^200/);
});

t.test('an upload under way is refused when its key is revoked', async (t) => {
  const { client, keyHash } = await ann.newKey();
  const path = '/v1/import-wiki?collection=blog&lang=en';
  const { request, response } = client.at(second.client.url).open('POST', path, { expect: '100-continue' });
  request.flushHeaders();
  await once(request, 'continue');
  request.write('<mediawiki>');
  await ann.ok('DELETE', `/v1/auth/api-keys/${keyHash}`);
  t.match(await readReply(await response), { status: 401, body: { error: 'invalid api key' } });
  request.destroy();
});

t.test('a coordinator that is cut off from the catalog stops accepting credentials, and recovers', async (t) => {
  const { client, keyHash } = await ann.newKey();
  const { ended } = await listen(client);
  cable.cut();
  await ann.ok('DELETE', `/v1/auth/api-keys/${keyHash}`);
  await ended;
  t.match(await readThere(client), /^503 .* catalog for 4 s \(SHOAL_AUTH_STALE_AFTER\)/);
  t.match(await second.client.outcome('POST', '/v1/auth/login', { username: 'ann', password: 'x' }), /^503/);
  cable.mend();
  await comesTo(ann, /^200/);
  t.equal(await readThere(client), '401 invalid api key');
});

t.test('an allowed origin gets its preflight and can read a refusal, and another gets neither', async (t) => {
  const page = first.client.with({ origin: 'https://app.example.com' });
  const headers = { 'access-control-allow-origin': 'https://app.example.com' };
  t.match(await page.send('OPTIONS', '/v1/add'), { status: 204, headers });
  t.match(await page.send('GET', '/v1/stats'), { status: 401, headers });
  const other = admin.with({ origin: 'https://other.example' });
  t.match(await other.outcome('OPTIONS', '/v1/add'), /^403 .*SHOAL_CORS_ORIGIN/);
  t.match(await other.outcome('POST', '/v1/delete', post), /^403/);
  t.equal(await admin.outcome('POST', '/v1/get', post), '200');
});

t.test('TLS asks for certificates, takes up a renewed one, and a new password is the way back in', async (t) => {
  const cwd = scratchFolder(t);
  const certify = (name, more = '') => {
    const key = `-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ${name}.key`;
    const args = `req -x509 ${key} -out ${name}.pem -subj /CN=${name} ${more}`.trim().split(' ');
    execFileSync('openssl', args, { cwd, stdio: 'pipe' });
    return { cert: readFileSync(join(cwd, `${name}.pem`)), key: readFileSync(join(cwd, `${name}.key`)) };
  };
  const signed = '-CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1';
  const [{ cert: ca }, stranger, known] = [certify('ca'), certify('stranger'), certify('client', signed)];
  certify('server', signed);
  const env = {
    ...AUTH_ON,
    SHOAL_AUTH_ADMIN_PASSWORD: 'a new one',
    SHOAL_TLS_ENABLED: 'true',
    SHOAL_TLS_CERT: join(cwd, 'server.pem'),
    SHOAL_TLS_KEY: join(cwd, 'server.key'),
    SHOAL_TLS_CLIENT_CA: join(cwd, 'ca.pem'),
  };
  const [strict, lenient, mismatched] = await Promise.all([
    cluster.coordinator(env),
    cluster.coordinator({ ...env, SHOAL_TLS_CLIENT_AUTH: 'request' }),
    cluster.spawnCoordinator({ ...env, SHOAL_TLS_KEY: join(cwd, 'client.key') }).ended,
  ]);
  refuses(t, mismatched, /cannot use SHOAL_TLS_KEY as that certificate's key/);
  const showing = ({ client }, shown) => new Client(client.url, {}, { ca, ...shown, agent: false });
  const connects = (...args) =>
    showing(...args)
      .ok('GET', '/health')
      .then(Boolean, () => false);
  t.strictSame(await Promise.all([known, {}, stranger].map((shown) => connects(strict, shown))), [true, false, false]);
  t.strictSame(await Promise.all([known, {}, stranger].map((shown) => connects(lenient, shown))), [true, true, false]);

  const loggedIn = await runShoal(['login', 'admin', 'a new one', '--server', strict.client.url], {
    SHOAL_SERVER_CA: join(cwd, 'ca.pem'),
    SHOAL_CLIENT_CERT: join(cwd, 'client.pem'),
    SHOAL_CLIENT_KEY: join(cwd, 'client.key'),
  });
  t.match(loggedIn, { code: 0, stdout: /^eyJ/ });
  t.equal(await admin.outcome('GET', '/v1/auth/me'), '401 invalid token');

  const renewed = new X509Certificate(certify('server', signed).cert);
  await eventually('the new certificate is served', async () => {
    const { request, response } = showing(strict, known).open('GET', '/health');
    request.end();
    return (await response).resume().socket.getPeerCertificate().serialNumber === renewed.serialNumber;
  });
  t.ok(await connects(lenient, known));

  const port = Number(new URL(lenient.client.url).port);
  const unused = [connect(port, '127.0.0.1'), connectTls(port, '127.0.0.1', { ca })];
  await once(unused.map((socket) => socket.on('error', () => {}))[1], 'session');
  t.notMatch((await lenient.signal('SIGTERM')).stderr, /without a full drain/, 'unused connections hold up no stop');
});

t.test('a coordinator without authentication has no auth routes, and says what it leaves open', async (t) => {
  const { client, output } = await cluster.coordinator({ SHOAL_AUTH_JWT_SECRET: 'forgotten' });
  t.match(await client.outcome('POST', '/v1/auth/login', { username: 'a', password: 'b' }), /^404/);
  t.match(await client.outcome('GET', '/v1/auth/users'), /^404/);
  t.match(await client.with({ host: 'rebound.example' }).outcome('GET', '/v1/stats'), /^403 .*SHOAL_ALLOWED_HOSTS/);
  t.match(output.stderr, /authentication is off: SHOAL_AUTH_ENABLED[^]*the cluster has users/);
  refuses(t, await cluster.spawnCoordinator({ SHOAL_AUTH_ENABLED: 'true' }).ended, /needs SHOAL_AUTH_JWT_SECRET/);
});

t.test('health names a collection only to a caller who may read it', async (t) => {
  await cluster.worker.signal('SIGKILL');
  const [toAnyone, toReader] = await Promise.all([first.client, ann].map((each) => each.outcome('GET', '/health')));
  t.match(toAnyone, /^503/);
  t.notMatch(toAnyone, /blog/);
  t.match(toReader, /^503 .*blog/);
});
