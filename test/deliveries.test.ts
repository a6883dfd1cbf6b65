import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { apiAt, ownNats, startService } from '../packages/cli/test/processes.ts';
import { startReceiver } from './support/receiver.ts';
import { eventually, scratchFolder } from './support/server.ts';

const nats = await ownNats(t);
await nats.start();
const env = { SHOAL_EMBEDDING_PROVIDER: 'none', SHOAL_ALLOW_PRIVATE_TARGETS: 'true', SHOAL_CRONS: 'true' };

/** A service that can be killed, and starts again on its folder. */
async function keepRunning(role, flags) {
  const args = [role, '--nats', nats.address, '--data', scratchFolder(t), ...flags];
  let service = startService(t, args, env);
  const handle = {
    api: apiAt(await service.ready()),
    kill: () => service.signal('SIGKILL'),
    start: async () => (handle.api = apiAt(await (service = startService(t, args, env)).ready())),
  };
  return handle;
}

const [workers, fronts] = await Promise.all([
  Promise.all([1, 2].map(() => keepRunning('worker', ['--threads', '1']))),
  Promise.all([1, 2].map(() => keepRunning('coordinator', ['--port', '0']))),
]);

t.test('with every process killed in turn, and a split, each event and each tick arrives, under one id', async (t) => {
  // Few events are let through between the faults, so that each fault finds some under way and some waiting.
  let allowed = 0;
  const answered = new Set();
  const receiver = await startReceiver(t, async ({ url, id }) => {
    if (url === '/tick') return 200;
    while (allowed === 0) await sleep(20, undefined, { ref: false });
    allowed--;
    answered.add(id);
    return 200;
  });
  const { api } = fronts[0];
  await api.ok('/v1/webhooks', { url: `${receiver.url}/event`, events: ['doc.added', 'doc.updated'] });
  const cron = { type: 'cron', name: 'tick', enabled: true, schedule: '@every 1s', webhookUrl: `${receiver.url}/tick` };
  await api.request('/v1/automation', cron);
  const keys = Array.from({ length: 200 }, (_, i) => `k${i}`);
  for (const content of ['first', 'second'])
    await api.fill('notes', Object.fromEntries(keys.map((key) => [key, content])));

  for (const service of [fronts[0], workers[0], fronts[1], workers[1]]) {
    allowed = 40;
    await eventually('deliveries go on', () => allowed === 0);
    await service.kill();
    await service.start();
  }
  await fronts[0].api.configure('notes', { shards: 4 });
  await eventually('it has split', async () => (await fronts[0].api.ok('/v1/stats')).collections[0].shards === 4);
  allowed = Infinity;

  const idsBy = (path, nameOf) => {
    const ids = new Map();
    for (const { body, id } of receiver.at(path)) ids.set(nameOf(body), new Set(ids.get(nameOf(body))).add(id));
    return ids;
  };
  await eventually('every event has been answered', () => answered.size >= 400);
  const events = idsBy('/event', ({ event, key, document }) => `${event} ${key} ${document.contentMd}`);
  t.strictSame(
    [...events.keys()].sort(),
    keys.flatMap((key) => [`doc.added ${key} first`, `doc.updated ${key} second`]).sort(),
  );
  t.ok([...events.values()].every(({ size }) => size === 1));

  const now = Math.floor(Date.now() / 1000);
  const ticks = await eventually('no tick is missing', () => {
    const ticks = idsBy('/tick', ({ timestamp }) => timestamp);
    const [first, last] = [Math.min(...ticks.keys()), Math.max(...ticks.keys())];
    return last >= now && ticks.size === last - first + 1 && ticks;
  });
  t.ok([...ticks.values()].every(({ size }) => size === 1));
  t.ok(receiver.at('/tick').length <= ticks.size + 8, 'and two coordinators do not both fire it');

  await eventually('no shard keeps an event', async () =>
    /^shoal_event_backlog 0$/m.test(await (await fetch(`${fronts[0].api.url}/metrics`)).text()),
  );
  t.match(await fronts[1].api.ok('/v1/cluster/verify', {}), { ok: true });
});
