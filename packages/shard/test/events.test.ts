import t from 'tap';
import { TestShard, put } from './test-shard.ts';

t.test('an event waits for its embedding, but not once it is overdue', async (t) => {
  const shard = new TestShard(t);
  shard.apply({ ...put({ key: 'a', content: 'text' }), audience: { added: ['one'], updated: [], deleted: [] } });
  const count = (embeddedSince) => shard.ask('events', { subscriber: 'one', after: 0, embeddedSince }).length;
  t.strictSame([undefined, shard.time - 1, shard.time].map(count), [1, 0, 1]);
});
