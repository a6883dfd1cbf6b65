import { ShoalError } from '@shoal/core';
import t from 'tap';
import { ReadPath } from '../dist/cluster/read-path.js';

t.test('a read that may be partial waits as long as any other while it has no shard at all', async (t) => {
  const collection = { name: 'new', shards: [{ id: 'shard', workers: ['worker'] }] };
  const servesAt = performance.now() + 1200;
  const cluster = {
    retryStale: (attempt) => attempt(),
    find: async () => collection,
    catalog: { collection: () => collection },
    connection: { changedAt: -Infinity },
    monitor: { isUp: () => true, isServing: () => true },
    workers: {
      async call() {
        if (performance.now() < servesAt) throw new ShoalError('behind', 'it is catching up', { where: 'shard' });
        return 'answer';
      },
    },
  };
  const read = (attempt) => attempt.call('worker', 'get', {}, 1000);
  t.equal(await new ReadPath(cluster).run({ collection: 'new', allowPartial: true }, read), 'answer');
});
