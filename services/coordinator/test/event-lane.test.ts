import { setTimeout as sleep } from 'node:timers/promises';
import { readSettings } from '@shoal/core';
import t from 'tap';
import { startReceiver } from '../../../test/support/receiver.ts';
import { eventually } from '../../../test/support/server.ts';
import { Courier } from '../dist/automation/courier.js';
import { EventLane } from '../dist/automation/event-lane.js';
import { registerWebhook } from '../dist/operations/automation/webhooks.js';
import { UNRESTRICTED } from '../dist/operations/access-rules.js';
import { Outbound } from '../dist/outbound/outbound.js';

/* The waits between attempts add up to minutes, so a lane runs here with short ones, over a queue in memory. */

const DAY_MS = 86_400_000;
const COLLECTION = { name: 'notes', shards: [{ id: 'shard' }] };

/** `subscriber` is a webhook, or a rule if it has a type. */
function startLane(t, subscriber, { allowPrivate = true } = {}) {
  const world = { subscriber, queue: new Map(), log: [], steps: [], serial: 0 };
  const kind = subscriber.type ? 'automation' : 'webhook';
  const catalog = {
    sync: async () => {},
    collection: () => COLLECTION,
    setting: (wanted) => (wanted === kind ? world.subscriber && { id: 'one', ...world.subscriber } : undefined),
  };
  const attempt = {
    collection: COLLECTION,
    routes: new Map([['worker', ['shard']]]),
    call: async (_worker, _method, { inputs: [{ after }] }) => [
      [...world.queue.values()].filter(({ serial }) => serial > after),
    ],
  };
  const context = {
    settings: readSettings({}, { SHOAL_TRIGGERS: 'on' }),
    logger: { warn: () => {} },
    cluster: { catalog },
    aliases: { resolve: (name) => name, reading: (_names, read) => read() },
    outbound: new Outbound({ allowPrivate, resolve: async () => ['127.0.0.1'] }),
    reads: { run: async (target, read) => (target.shards ? read(attempt) : void world.steps.push('search')) },
    writes: {
      async submitOwn(_collection, _shard, { done }) {
        world.steps.push('commit');
        for (const serial of done) world.queue.delete(serial);
      },
    },
  };
  const courier = new Courier(context, { add: (entry) => world.log.push(entry) }, [0, 1, 1, 1]);
  const stopping = new AbortController();
  const queue = { collection: 'notes', shard: 'shard', subscriber: 'one' };
  void new EventLane(context, courier, queue, stopping.signal, [10, 40]).run(() => true);
  t.teardown(() => stopping.abort());

  const add = (time = Date.now()) => {
    const serial = ++world.serial;
    const document = { key: `k${serial}`, lang: 'en', meta: [], content: '', addedAt: 0, updatedAt: 0, version: 1 };
    world.queue.set(serial, { kind: 'added', serial, time, document });
  };
  const drained = () => eventually('the queue is empty', () => world.queue.size === 0);
  return { world, context, add, drained };
}

t.jobs = 8;

t.test('an event that fails is tried in later rounds under its id, and a later failure starts afresh', async (t) => {
  let failures = 6;
  const receiver = await startReceiver(t, () => (failures-- > 0 ? 500 : 200));
  const { world, add, drained } = startLane(t, { url: receiver.url });
  add();
  await drained();
  t.equal(new Set(receiver.received.map(({ id }) => id)).size, 1);
  failures = 4;
  add();
  await drained();
  t.strictSame(
    world.log.map(({ status, attempt }) => `${status} ${attempt}`),
    ['error 4', 'success 7', 'error 4', 'success 5'],
  );
});

t.test('deliveries to one target share its connections', async (t) => {
  const receiver = await startReceiver(t);
  const { add, drained } = startLane(t, { url: receiver.url });
  for (let i = 0; i < 40; i++) add();
  await drained();
  t.ok(new Set(receiver.received.map(({ port }) => port)).size <= 8);
});

t.test('an event that is overdue is dropped at its next failure, and the log says so', async (t) => {
  const receiver = await startReceiver(t, () => 503);
  const { world, add, drained } = startLane(t, { url: receiver.url });
  add(Date.now() - DAY_MS);
  await drained();
  t.equal(receiver.received.length, 1);
  t.match(world.log, { length: 1, 0: { status: 'error', error: 'the target answered 503; given up' } });
});

t.test('a deleted webhook gets none of the deliveries that were waiting in its line', async (t) => {
  const receiver = await startReceiver(t, async () => {
    while (world.subscriber) await sleep(10);
    return 200;
  });
  const { world, add, drained } = startLane(t, { url: receiver.url });
  for (let i = 0; i < 20; i++) add();
  await receiver.awaited('/', 8);
  world.subscriber = undefined;
  await drained();
  t.equal(receiver.received.length, 8);
});

t.test(
  'a private target is refused when it is registered, and a name that leads to one at each delivery',
  async (t) => {
    const receiver = await startReceiver(t);
    const url = receiver.url.replace('127.0.0.1', 'hooks.test');
    const { world, context, add, drained } = startLane(t, { url }, { allowPrivate: false });
    const registering = registerWebhook.perform(
      context,
      { url: receiver.url, events: ['doc.added'] },
      { caller: UNRESTRICTED },
    );
    await t.rejects(registering, /is a loopback address, which is refused/);
    add(Date.now() - DAY_MS);
    await drained();
    t.match(world.log, [{ error: /^hooks.test has a loopback address, which is refused/ }]);
    t.strictSame(receiver.received, []);
  },
);

t.test("a trigger's search waits until every copy has its events", async (t) => {
  const { world, add, drained } = startLane(t, { type: 'trigger', enabled: true, collection: 'notes', query: 'tide' });
  add();
  await drained();
  t.strictSame(world.steps, ['commit', 'search', 'commit']);
});
