import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { Server, eventually, scratchFolder } from './support/server.ts';
import { repository } from './support/test-data.ts';

const server = await Server.start(t, { shards: 2, replicas: 2, env: { SHOAL_SLOW_QUERY_MS: '0' } });
const read = (path) => readFileSync(join(repository, path), 'utf8');
const scrape = async () => (await fetch(`${server.url}/metrics`)).text();
const valuesOf = (text, series) =>
  text.split('\n').flatMap((line) => (line.startsWith(series) ? Number(line.split(' ').at(-1)) : []));
const promtool = (args, input?) => spawnSync('promtool', args, { input, encoding: 'utf8' });
const skip = promtool(['--version']).error && 'promtool is not installed';

await server.fill('secret-plans', { a: 'whale', b: 'squid', c: 'krill' });

t.test('metrics count operations, failures and documents, and name no collection', async (t) => {
  await server.ok('/v1/fts', { collection: 'secret-plans', query: 'whale' });
  await server.request('/v1/get', { collection: 'secret-plans', key: 'absent', lang: 'en' });
  const text = await eventually('the workers have reported', async () => {
    const text = await scrape();
    return valuesOf(text, 'shoal_shards_underreplicated ')[0] === 0 && text;
  });
  const fts = '{operation="POST /v1/fts",protocol="http"}';
  t.strictSame(valuesOf(text, `shoal_operation_duration_seconds_count${fts}`), [1]);
  t.match(text, 'shoal_operation_failures_total{operation="POST /v1/get",protocol="http",code="notFound"} 1');
  t.strictSame(valuesOf(text, 'shoal_documents_written_total'), [3]);
  t.strictSame(valuesOf(text, 'shoal_embedding_backlog_documents'), [3]);
  t.strictSame(valuesOf(text, 'shoal_worker_up'), [1, 1]);
  t.strictSame(valuesOf(text, 'shoal_replica_lag_records'), [0, 0]);
  t.notMatch(text, 'secret-plans');
});

t.test('the manual has every metric, and the dashboard and the rules use no other', async (t) => {
  const names = Array.from((await scrape()).matchAll(/^# TYPE (shoal_\w+)/gm), ([, name]) => name).sort();
  const named = (text) => [...new Set(text.match(/shoal_\w+/g).map((name) => name.replace(/_(bucket|count)$/, '')))];
  t.strictSame(named(read('docs/monitoring.md')).sort(), names);
  const used = named(read('deploy/monitoring/dashboard.json') + read('deploy/monitoring/alerts.yaml'));
  t.strictSame(
    used.filter((name) => !names.includes(name)),
    [],
  );
});

t.test("promtool accepts the metrics, the rules and the dashboard's queries", { skip }, async (t) => {
  t.match(promtool(['check', 'metrics'], await scrape()), { status: 0, stderr: /^$/ });
  const queries = JSON.parse(read('deploy/monitoring/dashboard.json')).panels.flatMap(({ targets }) => targets);
  const rules = queries.map(({ expr }, i) => ({ record: `panel:${i}`, expr: expr.replace('$__rate_interval', '5m') }));
  const file = join(scratchFolder(t), 'dashboard.yaml');
  writeFileSync(file, JSON.stringify({ groups: [{ name: 'dashboard', rules }] }));
  t.match(promtool(['check', 'rules', join(repository, 'deploy/monitoring/alerts.yaml'), file]), { status: 0 });
});

t.test("a slow query is logged under the request's id by the coordinator and by a worker", async (t) => {
  const search = (id) =>
    server.request('/v1/fts', { collection: 'secret-plans', query: 'krill' }, { 'X-Request-Id': id });
  t.equal((await search('trace-7')).headers.get('x-request-id'), 'trace-7');
  const lines = await eventually('both have logged', async () => {
    // Each logs only so many in a second.
    await search('trace-7');
    const found = server.output.split('\n').flatMap((line) => (line.includes('trace-7') ? JSON.parse(line) : []));
    return ['coordinator', 'worker'].every((role) => found.some(({ name }) => name.startsWith(role))) && found;
  });
  const common = { msg: 'slow query', requestId: 'trace-7', collection: 'secret-plans', ms: Number };
  t.match(
    lines.find(({ name }) => name === 'coordinator'),
    { ...common, query: 'krill', operation: 'POST /v1/fts' },
  );
  t.match(
    lines.find(({ name }) => name.startsWith('worker')),
    { ...common, step: 'query' },
  );
  await eventually('a page of the feed is logged by a worker too', async () => {
    await (
      await fetch(`${server.url}/v1/changes?collection=secret-plans`, { headers: { 'X-Request-Id': 'trace-8' } })
    ).text();
    return /"name":"worker.*trace-8/.test(server.output);
  });
  t.match((await search('not "an" id')).headers.get('x-request-id'), /^[\w.-]+$/);
});

t.test('a dead worker shows, and so do the copies that it takes along', async (t) => {
  await server.without(server.workers[0], async () => {
    const text = await eventually('it is missed', async () => {
      const text = await scrape();
      return valuesOf(text, 'shoal_worker_up').includes(0) && text;
    });
    t.strictSame(valuesOf(text, 'shoal_shards_underreplicated'), [2]);
    t.strictSame(valuesOf(text, 'shoal_shards_unavailable'), [0]);
  });
});
