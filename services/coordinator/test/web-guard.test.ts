import { readSettings } from '@shoal/core';
import t from 'tap';
import { WebGuard } from '../dist/access/web-guard.js';

const BROWSER = { 'user-agent': 'Mozilla/5.0 (X11; Linux x86_64)', 'accept-language': 'en' };
const ON_NETWORK = { SHOAL_HOST: '0.0.0.0' };

function check(env, headers, effect = 'acts', method = 'GET') {
  const request = { method, headers: { host: 'localhost:11023', ...headers }, socket: { localPort: 11023 } };
  return new WebGuard(readSettings({}, env)).check(request, effect);
}

function passes(env, headers, effect?) {
  try {
    return Boolean(check(env, headers, effect));
  } catch (error) {
    if (error.code !== 'forbidden') throw error;
    return false;
  }
}

t.test('a page of another origin is refused, unless that origin is allowed', async (t) => {
  const allowing = { SHOAL_CORS_ORIGIN: 'https://App.example.com:443/, http://localhost:3000' };
  for (const origin of ['https://other.example', 'http://localhost:3001', 'null', 'http://app.example.com']) {
    t.notOk(passes({}, { origin }, 'public'), origin);
    t.notOk(passes(allowing, { origin }), origin);
    t.equal(check({ SHOAL_CORS_ORIGIN: '*' }, { origin })['access-control-allow-origin'], '*');
  }
  t.ok(passes({}, { origin: 'http://localhost:11023' }));
  t.match(check(allowing, { origin: 'https://app.example.com' }), {
    'access-control-allow-origin': 'https://app.example.com',
    'access-control-expose-headers': /X-Total-Count/,
    vary: 'Origin',
  });
  const preflight = { origin: 'http://localhost:3000', 'access-control-request-headers': 'idempotency-key' };
  t.match(check(allowing, preflight, 'public', 'OPTIONS'), { 'access-control-allow-headers': 'idempotency-key' });
  t.notOk(check(allowing, {})['access-control-allow-origin']);
});

t.test('a GET that a page sends without Origin changes nothing', async (t) => {
  for (const site of ['cross-site', 'same-site']) {
    t.notOk(passes({}, { ...BROWSER, 'sec-fetch-site': site }, 'reads'), site);
    t.ok(passes({}, { ...BROWSER, 'sec-fetch-site': site }, 'public'), 'a link to a public page works');
  }
  for (const site of ['none', 'same-origin']) t.ok(passes({}, { ...BROWSER, 'sec-fetch-site': site }), site);

  const overPlainHttp = { ...BROWSER, host: '192.0.2.7:11023' };
  t.notOk(passes(ON_NETWORK, overPlainHttp));
  t.ok(passes(ON_NETWORK, overPlainHttp, 'reads'), 'a typed address still shows the statistics');
  t.notOk(passes(ON_NETWORK, { ...overPlainHttp, referer: 'http://other.example/' }, 'reads'));
  t.ok(passes(ON_NETWORK, { ...overPlainHttp, referer: 'http://192.0.2.7:11023/panel' }));
  t.ok(passes(ON_NETWORK, { ...overPlainHttp, 'x-api-key': 'k' }));
});

t.test('programs are not taken for pages', async (t) => {
  t.ok(passes({}, { 'user-agent': 'node', 'accept-language': '*', 'sec-fetch-mode': 'cors' }));
  t.ok(passes({}, { 'user-agent': 'Mozilla/5.0 (Windows NT; Windows NT 10.0) WindowsPowerShell/5.1' }));
  for (const host of ['127.0.0.1:1', '[::1]:11023', 'LOCALHOST.', 'a.localhost', undefined]) {
    t.ok(passes({}, { host }), host);
  }
});

t.test('a page whose name has been pointed at the server is refused, whatever it says of itself', async (t) => {
  const host = 'rebound.example:11023';
  t.notOk(passes({}, { host }, 'public'));
  t.notOk(passes({}, { host: 'rebound.example' }, 'reads'));
  t.notOk(passes({}, { host, 'x-forwarded-for': '192.0.2.1' }, 'reads'));
  t.notOk(passes({}, { host: 'localhost.rebound.example:11023' }, 'reads'));
  t.notOk(passes(ON_NETWORK, { ...BROWSER, host }, 'reads'));
  t.notOk(passes(ON_NETWORK, { host, origin: `http://${host}` }));
  t.notOk(passes({ SHOAL_CORS_ORIGIN: '*' }, { host }));
});

t.test("a proxy and a cluster's service name work without a setting", async (t) => {
  t.ok(passes({}, { host: 'search.example.com', 'x-forwarded-for': '192.0.2.1' }));
  t.ok(passes({}, { origin: 'https://search.example.com', 'sec-fetch-site': 'same-origin' }), 'it has replaced Host');
  for (const host of ['shoal:11023', 'shoal.search.svc.cluster.local']) t.ok(passes(ON_NETWORK, { host }), host);
  const panel = { ...BROWSER, host: 'search.example.com', origin: 'https://search.example.com' };
  t.ok(passes({ SHOAL_AUTH_ENABLED: 'true' }, panel));
  t.ok(passes({ SHOAL_ALLOWED_HOSTS: '*.Example.com' }, panel));
});

t.test('with names listed, no other is answered', async (t) => {
  const env = { ...ON_NETWORK, SHOAL_AUTH_ENABLED: 'true', SHOAL_ALLOWED_HOSTS: 'shoal:11023,*.example.com' };
  for (const host of ['shoal', 'a.example.com', '192.0.2.7']) t.ok(passes(env, { host }), host);
  for (const host of ['other', 'badexample.com']) t.notOk(passes(env, { host }), host);
});

t.test('a wrong origin, name or range stops the start', async (t) => {
  t.throws(() => readSettings({}, { SHOAL_CORS_ORIGIN: 'app.example.com' }), /SHOAL_CORS_ORIGIN must be/);
  t.throws(() => readSettings({}, { SHOAL_CORS_ORIGIN: 'https://*.example.com' }), /SHOAL_CORS_ORIGIN must be/);
  t.throws(() => readSettings({}, { SHOAL_ALLOWED_HOSTS: 'https://a.example' }), /SHOAL_ALLOWED_HOSTS must be/);
  t.throws(() => readSettings({}, { SHOAL_TRUSTED_PROXIES: '10.0.0.0/33' }), /SHOAL_TRUSTED_PROXIES must be/);
});
