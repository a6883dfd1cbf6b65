import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { LIMITS } from '@shoal/core';
import t from 'tap';
import { nonPublicKind } from '../dist/outbound/address-kind.js';
import { Outbound } from '../dist/outbound/outbound.js';

// Ranges are checked as a function of an address. Every request below can reach only a loopback server of this file.

async function serve(t, answer) {
  const seen = [];
  const server = createServer(async (request, response) => {
    seen.push({ method: request.method, url: request.url, headers: request.headers, body: await text(request) });
    answer(request, response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close().closeAllConnections());
  return { seen, port: server.address().port };
}

const resolve = async () => ['127.0.0.1'];
const get = (outbound, url, more = {}) =>
  outbound.send({ url, timeoutMs: 30_000, redirects: 3, bodyLimit: 'metaBytes', ...more });

/** Counts the first `times` addresses that it is asked about as public, and judges the rest truly. */
function publicAtFirst(times) {
  return (address) => (times-- > 0 ? undefined : nonPublicKind(address));
}

t.test('an address is public only when it is in no special range, however it is wrapped', async (t) => {
  const kinds = {
    loopback: '127.0.0.1 127.255.0.9 ::1 ::ffff:127.0.0.1 ::ffff:7f00:1 64:ff9b::7f00:1 2002:7f00:1::',
    private: '10.0.0.1 172.16.0.0 172.31.255.255 192.168.1.1 100.64.0.1 100.100.100.200 fc00::1 fd00:ec2::254 fec0::1',
    'link-local': '169.254.0.1 169.254.169.254 fe80::1 fe80::1%eth0 ::ffff:169.254.169.254 64:ff9b::a9fe:a9fe',
    reserved: '0.0.0.0 0.1.2.3 :: 224.0.0.1 255.255.255.255 192.0.0.192 198.18.0.1 168.63.129.16 ff02::1 ::7f00:1',
  };
  for (const [kind, addresses] of Object.entries(kinds))
    for (const address of addresses.split(' ')) t.equal(nonPublicKind(address), kind, address);
  for (const address of ['64:ff9b:1::1', '2001::1', '4000::1', 'nonsense', ''])
    t.equal(nonPublicKind(address), 'reserved');
  for (const address of '1.1.1.1 172.15.255.255 172.32.0.0 100.128.0.0 2606:4700::1 ::ffff:8.8.8.8 64:ff9b::808:808'.split(
    ' ',
  ))
    t.equal(nonPublicKind(address), undefined, address);
});

t.test('requests to a name that is slow to resolve share one look-up, and a later one makes its own', async (t) => {
  const { port } = await serve(t, (_, response) => response.end());
  let lookups = 0;
  const slowly = () => (lookups++, sleep(20, ['127.0.0.1']));
  const outbound = new Outbound({ allowPrivate: true, resolve: slowly });
  await Promise.all([1, 2, 3].map(() => get(outbound, `http://slow.test:${port}/`)));
  await get(outbound, `http://slow.test:${port}/`);
  t.equal(lookups, 2);
});

t.test('loopback is refused before any request, by name and in every spelling', async (t) => {
  const { seen, port } = await serve(t, (_, response) => response.end('secret'));
  const outbound = new Outbound({ allowPrivate: false, resolve });
  for (const host of ['127.0.0.1', '2130706433', '0x7f.1', '0177.0.0.1', '[::ffff:127.0.0.1]', 'inside.test'])
    await t.rejects(get(outbound, `http://${host}:${port}/`), { code: 'invalid', message: /loopback.*ALLOW_PRIVATE/ });
  t.throws(() => outbound.check(`http://localhost:${port}/`), /loopback/);
  t.throws(() => outbound.check('ftp://inside.test/'), /http or https/);
  t.doesNotThrow(() => outbound.check('https://inside.test/'));
  t.same(seen, []);
  const reply = await get(new Outbound({ allowPrivate: true, resolve }), `http://inside.test:${port}/`);
  t.equal(reply.body.toString(), 'secret');
});

t.test('a name is resolved once, and refused if any of its addresses is', async (t) => {
  const { seen, port } = await serve(t, (_, response) => response.end());
  let asked = 0;
  const counting = async () => (asked++, ['127.0.0.1']);
  await get(
    new Outbound({ allowPrivate: false, resolve: counting, kindOf: publicAtFirst(1) }),
    `http://a.test:${port}`,
  );
  t.equal(asked, 1);
  t.equal(seen[0].headers.host, `a.test:${port}`);
  const both = async () => ['127.0.0.1', '127.0.0.1'];
  const outbound = new Outbound({ allowPrivate: false, resolve: both, kindOf: publicAtFirst(1) });
  await t.rejects(get(outbound, `http://a.test:${port}`), /loopback/);
  t.equal(seen.length, 1);
});

t.test('every redirect is checked again', async (t) => {
  const inside = await serve(t, (_, response) => response.end('secret'));
  const { port } = await serve(t, ({ url }, response) => response.writeHead(302, { location: url.slice(2) }).end());
  for (const host of ['127.0.0.1', 'a.test']) {
    const outbound = new Outbound({ allowPrivate: false, resolve, kindOf: publicAtFirst(1) });
    await t.rejects(get(outbound, `http://a.test:${port}/?http://${host}:${inside.port}/`), /loopback/);
  }
  t.same(inside.seen, []);
  const open = new Outbound({ allowPrivate: true, resolve });
  await t.rejects(get(open, `http://a.test:${port}/?ftp://a.test/`), /a redirect must lead to an http/);
  await t.rejects(get(open, `http://a.test:${port}/?/?/?/?/?/?/`), /redirects more than 3 times/);
  t.equal((await get(open, `http://a.test:${port}/?/`, { redirects: 0 })).status, 302);
});

t.test('any method carries its body, and headers do not follow a redirect to another origin', async (t) => {
  const { seen, port } = await serve(t, ({ url }, response) =>
    url === '/' ? response.writeHead(307, { location: `http://b.test:${port}/next` }).end() : response.end(),
  );
  const request = { method: 'DELETE', body: 'héllo', headers: { authorization: 'token' } };
  await get(new Outbound({ allowPrivate: true, resolve }), `http://a.test:${port}/`, request);
  t.same(
    seen.map(({ method, body, headers }) => [method, body, headers.authorization]),
    [
      ['DELETE', 'héllo', 'token'],
      ['DELETE', 'héllo', undefined],
    ],
  );
});

t.test('kept connections are shared, and neither a closed one nor an endless body fails a request', async (t) => {
  const sockets = new Set();
  const { seen, port } = await serve(t, ({ url, socket }, response) => {
    if (url === '/closing' && sockets.has(socket)) return socket.destroy();
    sockets.add(socket);
    if (url === '/endless') response.write('more');
    else response.end();
  });
  const outbound = new Outbound({ allowPrivate: true, resolve });
  const post = async (path) => {
    const request = { url: `http://a.test:${port}${path}`, method: 'POST', body: '{}', timeoutMs: 30_000 };
    return (await outbound.send({ ...request, keepAlive: true })).status;
  };
  for (let n = 0; n < 3; n++) t.equal(await post('/'), 200);
  t.equal(sockets.size, 1);
  t.equal(await post('/closing'), 200);
  t.equal(seen.filter(({ url }) => url === '/closing').length, 2);
  t.equal(await post('/endless'), 200);

  await post('/');
  const guarded = new Outbound({ allowPrivate: false, resolve });
  await t.rejects(get(guarded, `http://a.test:${port}/`, { keepAlive: true }), /loopback/);
});

t.test('a body is whole or refused, never cut', async (t) => {
  const [full, past] = [Buffer.alloc(LIMITS.metaBytes), Buffer.alloc(LIMITS.metaBytes + 1)];
  const answers = {
    '/full': (response) => response.writeHead(200, { 'content-encoding': 'br' }).end(brotliCompressSync(full)),
    '/declared': (response) => response.end(past),
    '/chunked': (response) => response.write(past),
    '/packed': (response) => response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(past)),
    '/cut': (response) => response.writeHead(200, { 'content-length': 9 }).write('half', () => response.destroy()),
    '/stalled': (response) => response.write('half'),
  };
  const { port } = await serve(t, ({ url }, response) => answers[url](response));
  const outbound = new Outbound({ allowPrivate: true, resolve });
  const fetch = (path, more?) => get(outbound, `http://a.test:${port}${path}`, more);
  t.equal((await fetch('/full')).body.length, full.length);
  for (const path of ['/declared', '/chunked', '/packed']) await t.rejects(fetch(path), { code: 'tooLarge' });
  await t.rejects(fetch('/cut'), { code: 'unavailable' });
  await t.rejects(fetch('/stalled', { timeoutMs: 200 }), { code: 'unavailable', message: /more than 0.2 s/ });
  await t.rejects(fetch('/stalled', { signal: AbortSignal.abort() }), /cancelled/);
  const silent = new Outbound({ allowPrivate: true, resolve: () => new Promise(() => {}) });
  await t.rejects(get(silent, `http://a.test:${port}/`, { timeoutMs: 50 }), /more than 0.05 s/);
});
