import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { nkeys } from 'nats';
import t from 'tap';
import { eventually, scratchFolder } from '../../../test/support/server.ts';
import { readNatsAddress } from '../dist/standalone/nats-address.js';
import { Given } from '../dist/given-settings.js';
import { apiAt, freePort, ownNats, startService } from './processes.ts';
import { refuses, runShoal } from './run-shoal.ts';

const SECRET = 's3cr3t,@/:%';
const ENCODED = encodeURIComponent(SECRET);
const address = (flags, env = {}) => readNatsAddress(new Given(flags, env));
const workerArgs = (t, ...flags) => ['worker', '--data', scratchFolder(t), '--threads', '1', ...flags];

t.test('a NATS address is read from URLs, flags and variables', async (t) => {
  t.match(address({ nats: `nats://me:${ENCODED}@a, nats://b:1/,[::1]:2` }), {
    servers: ['a:4222', 'b:1', '[::1]:2'],
    user: 'me',
    password: SECRET,
    tls: undefined,
  });
  t.match(address({}, { SHOAL_NATS: `tls://${ENCODED}@a,tls://${ENCODED}@b` }), { token: SECRET, tls: {} });
  const env = { SHOAL_NATS: 'b', SHOAL_NATS_USER: 'me', SHOAL_NATS_PASSWORD: ' spaced ' };
  t.match(address({ nats: 'a' }, env), { servers: ['a:4222'], user: 'me', password: /^ spaced $/ });
});

t.test('a wrong address is refused without being quoted', async (t) => {
  const file = join(scratchFolder(t), 'file');
  writeFileSync(file, SECRET);
  const cases = [
    [{}, /--nats or SHOAL_NATS/],
    [{ nats: `nats://me:${SECRET}@a` }, /URL 1 of --nats must look like/],
    [{ nats: 'nats://s3cr3t:12/34@a' }, /must look like/],
    [{ nats: 'nats://me:s3cr3t%@a' }, /must look like/],
    [{ nats: 'a,http://s3cr3t@b' }, /URL 2 of --nats/],
    [{ nats: 'nats://s3cr3t,more@a' }, /one login for all/],
    [{ nats: 'tls://a,nats://b' }, /must not mix/],
    [{ nats: 'a' }, /go together/, { SHOAL_NATS_PASSWORD: SECRET }],
    [{ nats: 's3cr3t@a' }, /keep one/, { SHOAL_NATS_USER: 'me', SHOAL_NATS_PASSWORD: SECRET }],
    [{ nats: 'a' }, /SHOAL_NATS_KEY names cannot be read/, { SHOAL_NATS_KEY: SECRET }],
    [{ nats: 'a', natsCreds: file }, /must be a \.creds file/],
    [{ nats: 'a', natsCa: file }, /--nats-ca is no certificate/],
    [{ nats: 'a', natsCa: '' }, /--nats-ca must not be empty/],
    [{ nats: 'a', natsCert: file }, /go together/],
    [{ nats: 'a', natsCert: file, natsKey: file }, /not a certificate and its key/],
  ];
  for (const [flags, expected, env] of cases) {
    const error = t.throws(() => address(flags, env), expected);
    t.notMatch(error.message, /s3cr3t/);
  }
  refuses(t, await runShoal(['worker', `--natsurl=nats://me:${SECRET}@a`]), /unknown option '--natsurl=\*\*\*@a'/);
});

t.test('a folder of another kind is refused, and so is a flag that would do nothing', async (t) => {
  const folderWith = (name) => {
    const folder = scratchFolder(t);
    mkdirSync(join(folder, name));
    return folder;
  };
  const worker = (...flags) => runShoal(['worker', '--nats', '127.0.0.1:1', ...flags]);
  refuses(t, await worker(), /needs a folder of its own/);
  refuses(t, await worker('--data', folderWith('shoal.json')), /data folder of `shoal serve`/);
  refuses(t, await worker('--data', folderWith('drafts')), /holds "drafts"/);
  refuses(t, await runShoal(['serve', '--data', folderWith('worker.json')]), /folder of a `shoal worker`/);
  refuses(t, await worker('--threads', '0'), /--threads must be a whole number from 1/);
  refuses(t, await worker('--health-host', '127.0.0.1'), /needs --health-port/);
  refuses(t, await runShoal(['coordinator', '--workers', '2']), /unknown option/);
});

t.test('coordinators and a worker, started before a NATS that wants a password', async (t) => {
  const nats = await ownNats(t, { config: `authorization { user: me, password: "${SECRET}" }` });
  const cwd = scratchFolder(t);
  const healthPort = await freePort();
  const probe = async (path) => (await fetch(`http://127.0.0.1:${healthPort}${path}`)).status;
  const login = { SHOAL_NATS: nats.address, SHOAL_NATS_USER: 'me', SHOAL_NATS_PASSWORD: SECRET };
  const args = workerArgs(t, '--host-name', 'rack-7');
  // A worker has no use for a nats-server program, even a missing one.
  const worker = startService(t, [...args, '--health-port', String(healthPort)], { ...login, SHOAL_NATS_SERVER: cwd });
  const urls = ['--nats', `nats://me:${ENCODED}@127.0.0.1:${await freePort()}`, '--nats', nats.address];
  const coordinators = [1, 2].map(() => startService(t, ['coordinator', '--port', '0', ...urls], {}, { cwd }));
  const services = [worker, ...coordinators];
  const waiting = (service) => eventually('it waits', () => /waiting for NATS at 127/.test(service.output.stderr));
  await Promise.all(services.map(waiting));

  await t.test('are alive but not ready while they wait, and a signal ends the wait', async (t) => {
    t.same([await probe('/live'), await probe('/ready')], [200, 503]);
    const impatient = startService(t, workerArgs(t), login);
    await waiting(impatient);
    t.match(await impatient.signal('SIGTERM'), { code: 0, stdout: /^$/ });
  });

  let server = await nats.start();
  const [id, ...addresses] = await Promise.all(services.map((each) => each.ready()));
  const [first, second] = addresses.map(apiAt);
  const search = () => second.keys('/v1/fts', { collection: 'notes', query: 'coral' });

  await t.test('form a cluster when it comes', async (t) => {
    t.equal(await probe('/ready'), 200);
    await first.fill('notes', { reef: 'coral reef' });
    t.same(await search(), ['reef']);
    t.match((await second.ok('/v1/cluster')).workers, [{ id, host: 'rack-7', state: 'ready' }]);
    t.ok(existsSync(join(cwd, 'shoal-data/backups', (await first.ok('/v1/backup')).backup)));
  });

  await t.test('share no folder', async (t) => {
    t.equal(readdirSync(join(cwd, 'shoal-data/coordinators')).length, 2);
    refuses(t, await runShoal(args, login), /in use by another Shoal server/);
  });

  await t.test('are told of a wrong password', async (t) => {
    const result = await runShoal(workerArgs(t, '--nats', `nats://me:s3cr3t@${nats.address}`));
    refuses(t, result, /cannot use NATS at 127\.0\.0\.1:\d+: .*Authorization/);
    t.notMatch(result.stderr, /s3cr3t/);
  });

  await t.test('go on after NATS restarts', async (t) => {
    await server.kill();
    server = await nats.start();
    await first.fill('notes', { atoll: 'coral' });
    t.same((await search()).sort(), ['atoll', 'reef']);
  });

  await t.test('exit cleanly, with NATS or without, and have logged no secret', async (t) => {
    const results = [await coordinators[0].signal('SIGTERM')];
    await server.kill();
    results.push(...(await Promise.all([worker, coordinators[1]].map((each) => each.signal('SIGTERM')))));
    for (const { code, stdout, stderr } of results) {
      t.equal(code, 0);
      t.match(stdout, /^Shoal (is listening on \S+|worker \w+ is ready)\n$/);
      t.notMatch(stderr, /s3cr3t|before it syncs/);
    }
  });
});

t.test('a token lets a worker in, and it warns of a NATS that acknowledges before it syncs', async (t) => {
  const nats = await ownNats(t, { config: `authorization { token: "${SECRET}" }`, jetstream: '' });
  await nats.start();
  refuses(t, await runShoal(workerArgs(t, '--nats', nats.address)), /Authorization/);
  const worker = startService(t, workerArgs(t, '--nats', `nats://${ENCODED}@${nats.address}`));
  await worker.ready();
  t.match((await worker.signal('SIGTERM')).stderr, /"warn".*before it syncs.*sync_interval: always/);
});

t.test('a .creds file lets a worker in, if its account has signed it', async (t) => {
  const [operator, system, account] = [nkeys.createOperator(), nkeys.createAccount(), nkeys.createAccount()];
  const base64 = (value) => Buffer.from(value).toString('base64url');
  const jwt = (issuer, subject, claims) => {
    const body = { iss: issuer.getPublicKey(), sub: subject.getPublicKey(), iat: 1, nats: { version: 2, ...claims } };
    const signed = [{ typ: 'JWT', alg: 'ed25519-nkey' }, body].map((part) => base64(JSON.stringify(part))).join('.');
    return `${signed}.${base64(issuer.sign(Buffer.from(signed)))}`;
  };
  const unlimited = (names) => Object.fromEntries(names.split(' ').map((name) => [name, -1]));
  const limits = unlimited('subs data payload conn imports exports');
  const preload = (key, more = {}) =>
    `${key.getPublicKey()}: "${jwt(operator, key, { type: 'account', limits: { ...limits, ...more } })}"`;
  const config = `
    operator: "${jwt(operator, operator, { type: 'operator' })}"
    system_account: ${system.getPublicKey()}
    resolver: MEMORY
    resolver_preload { ${preload(system)}, ${preload(account, unlimited('mem_storage disk_storage streams consumer'))} }`;
  const nats = await ownNats(t, { config });
  await nats.start();
  const argsSignedBy = (issuer) => {
    const [user, file] = [nkeys.createUser(), join(scratchFolder(t), 'user.creds')];
    const block = (name, text) => `-----BEGIN ${name}-----\n${text}\n------END ${name}------\n\n`;
    const token = jwt(issuer, user, { type: 'user', ...unlimited('subs data payload') });
    writeFileSync(file, block('NATS USER JWT', token) + block('USER NKEY SEED', Buffer.from(user.getSeed())));
    return workerArgs(t, '--nats', nats.address, '--nats-creds', file);
  };
  t.match(await startService(t, argsSignedBy(account)).ready(), /^\w+$/);
  refuses(t, await runShoal(argsSignedBy(nkeys.createAccount())), /Authorization/);
});

t.test('over TLS, each side checks the certificate of the other', async (t) => {
  const cwd = scratchFolder(t);
  const certify = (name, more = '') => {
    const key = `-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ${name}.key`;
    execFileSync('openssl', `req -x509 ${key} -out ${name}.pem -subj /CN=${name} ${more}`.trim().split(' '), {
      cwd,
      stdio: 'pipe',
    });
  };
  for (const name of ['ca', 'stranger']) certify(name);
  for (const name of ['server', 'client'])
    certify(name, '-CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1');
  const misnamed = await ownNats(t, { config: `tls { cert_file: ${cwd}/local.pem, key_file: ${cwd}/local.key }` });
  certify('local', '-CA ca.pem -CAkey ca.key -addext subjectAltName=DNS:localhost');
  const config = 'tls { cert_file: server.pem, key_file: server.key, ca_file: ca.pem, verify: true, timeout: 10 }';
  const [secure, plain] = [await ownNats(t, { config, cwd }), await ownNats(t)];
  await Promise.all([secure.start(), plain.start(), misnamed.start()]);
  const args = (nats, ca, client?) => [
    ...workerArgs(t, '--nats', `tls://${nats.address}`, '--nats-ca', join(cwd, `${ca}.pem`)),
    ...(client ? ['--nats-cert', join(cwd, `${client}.pem`), '--nats-key', join(cwd, `${client}.key`)] : []),
  ];
  const outcome = (...given) => startService(t, args(...given), {}, { timeout: 30_000 }).ended;

  t.match(await startService(t, args(secure, 'ca', 'client')).ready(), /^\w+$/);
  refuses(t, await outcome(secure, 'stranger', 'client'), /cannot use NATS .*certificate/);
  refuses(t, await outcome(secure, 'ca', 'stranger'), /cannot use NATS .*certificate/);
  refuses(t, await outcome(secure, 'ca'), /cannot use NATS .*certificate/);
  refuses(t, await outcome(misnamed, 'ca'), /127\.0\.0\.1 is not in the cert's list/);
  refuses(t, await outcome(plain, 'ca'), /cannot use NATS .*TLS/);
});
