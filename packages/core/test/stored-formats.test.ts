import t from 'tap';
import { hashOfId, seal, shardOf, unseal } from '../dist/index.js';

t.test('a sealed value comes back, without its undefined fields', async (t) => {
  t.strictSame(unseal('log record', seal('log record', { a: [1, 'é'], b: undefined }), 'x'), { a: [1, 'é'] });
});

t.test('a flipped bit anywhere in a sealed value is refused', async (t) => {
  const sealed = seal('catalog entry', { name: 'notes' });
  for (let at = 0; at < sealed.length; at++) {
    const damaged = Buffer.from(sealed);
    damaged[at] ^= 1;
    t.throws(() => unseal('catalog entry', damaged, 'the entry'), /^the entry /);
  }
  t.throws(() => unseal('catalog entry', sealed.subarray(0, 3), 'the entry'), { code: 'damaged' });
});

t.test('a newer format is refused by name', async (t) => {
  const sealed = seal('log record', []);
  sealed.writeUInt16LE(99);
  t.throws(() => unseal('log record', sealed, 'record 7'), {
    code: 'newerFormat',
    message: /^record 7 has log record format 99, and this release reads up to \d+: upgrade Shoal$/,
  });
});

t.test('the hash that places documents never changes', async (t) => {
  t.strictSame(['homepage|en', 'é|fr'].map(hashOfId), [3304555172, 3153548709]);
});

t.test('numbered keys spread evenly over hash ranges', async (t) => {
  const shards = [0, 1, 2, 3].map((index) => ({ id: String(index), firstHash: index * 2 ** 30, workers: [] }));
  const counts = [0, 0, 0, 0];
  for (let n = 0; n < 4000; n++) counts[shardOf({ name: 'c', id: 'c', shards }, `doc-${n}|en`).id]++;
  for (const count of counts) t.ok(count > 900 && count < 1100, `${count} of 4000`);
});
