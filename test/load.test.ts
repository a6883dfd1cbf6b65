import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import t from 'tap';
import { Connections } from '../packages/cli/dist/load/connections.js';
import { refuses, runShoal } from '../packages/cli/test/run-shoal.ts';
import { scratchFolder, Server } from './support/server.ts';

const server = await Server.start(t, { workers: 1, shards: 2 });
const folder = scratchFolder(t);
const load = (...args) => runShoal(['load', '--server', server.url, '--warmup', '0', '--timeout', '1m', ...args]);
await server.fill('sea', { squid: 'The firefly squid makes light.', whale: 'A whale sings.' });

t.test('it fills a scratch collection, runs every kind on two addresses, and reports', async (t) => {
  const report = join(folder, 'load.html');
  const { code, stdout, stderr } = await load(
    ...['--server', `${server.url},${server.url}/`, '--scratch', 'trial', '--fill', '40', '--dimensions', '8'],
    ...['--mix', 'keyword=2,vector,hybrid,get,write', '--rate', '40', '--duration', '1s', '--max-p99', '1m'],
    ...['--report', report, '--json'],
  );
  t.equal(code, 0, stderr);
  const result = JSON.parse(stdout);
  t.match(result, { passed: true, foundNothing: 0, total: { requests: 40, errors: 0 } });
  t.same(
    result.kinds.map(({ kind }) => kind),
    ['keyword', 'vector', 'hybrid', 'get', 'write'],
  );
  t.same(
    result.coordinators.map(({ requests }) => requests),
    [20, 20],
  );
  t.equal((await server.ok('/v1/checksum?collection=trial')).documentCount, 40);
  const page = readFileSync(report, 'utf8');
  t.equal(page.match(/<svg/g).length, 3);
  t.notMatch(page, /<script|src=|href=|NaN|undefined|Infinity/);
});

t.test('a missed threshold gives exit code 2, and searches without hits a warning', async (t) => {
  const queries = join(folder, 'queries.txt');
  writeFileSync(queries, 'kraken\r\n');
  const result = await load('sea', '--queries', queries, '--rate', '10', '--duration', '300ms', '--min-rate', '1000');
  t.match(result, {
    code: 2,
    stdout: /keyword +3 +0 .*rate +1000\/s .*MISSED/s,
    stderr: /3 of 3 searches found nothing/,
  });
});

t.test('it writes to no collection that holds other documents', async (t) => {
  refuses(t, await load('--scratch', 'sea', '--fill', '5'), /sea is no scratch collection/);
  t.equal((await server.ok('/v1/checksum?collection=sea')).documentCount, 2);
});

t.test('a kind of request that cannot work is refused before the run', async (t) => {
  refuses(t, await load('sea', '--mix', 'vector'), /vector requests fail at .*HTTP \d+/);
});

t.test('a report that cannot be written is refused before the run', async (t) => {
  refuses(t, await load('sea', '--duration', '1h', '--report', folder), /cannot write .*EISDIR/);
});

t.test('requests share a connection and carry the key, and one that is cut off is not sent again', async (t) => {
  const seen = [];
  const proxy = createServer(({ url, headers, socket }, response) => {
    seen.push([url, headers['x-api-key'], socket.remotePort]);
    if (seen.length === 2) socket.destroy();
    else response.writeHead(429).end('{"error":"slow down"}');
  }).listen(0, '127.0.0.1');
  await once(proxy, 'listening');
  t.teardown(() => proxy.close());
  const connections = new Connections(`127.0.0.1:${proxy.address().port}/shoal`, { apiKey: 'secret', tls: {} });
  const send = () => new Promise((done) => connections.send('get', '{}', done));
  t.same(await send(), { failure: { cause: 'HTTP 429', message: 'slow down' } });
  t.match(await send(), { failure: { cause: /connection closed|ECONNRESET/ } });
  connections.close();
  t.same(seen, Array(2).fill(['/shoal/v1/get', 'secret', seen[0][2]]));
});
