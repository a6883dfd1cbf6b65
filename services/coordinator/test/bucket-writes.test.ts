import { ContentBucket } from '@shoal/bus';
import { objectNamed } from '@shoal/core';
import t from 'tap';
import { S3Server } from '../../../test/support/s3-server.ts';
import { BucketWrites } from '../dist/cluster/bucket-writes.js';

const s3 = await S3Server.start(t);
const access = { endpoint: s3.endpoint, bucket: s3.bucket, region: 'us-east-1', prefix: 'a b+ü&/', useTLS: false };
const bucketOf = (id) =>
  new ContentBucket({ id, access: { ...access, keys: { access: s3.accessKey, secret: s3.secretKey } } });
const origin = { shard: 'shard', receivedAt: Date.now() };
const put = (count, content) => ({
  kind: 'put',
  documents: Array.from({ length: count }, (_, n) => ({ key: `k${n}`, lang: 'en', meta: [], content })),
});

t.test('changes reach the log in the order of the calls, each after its objects', async (t) => {
  const [bucket, writes, order] = [bucketOf('order'), new BucketWrites(), []];
  const commit = async (change) => {
    order.push(change.documents?.[0].content ?? change.kind);
    await bucket.lend(change.documents?.map(({ object }) => object) ?? []);
    return { results: [] };
  };
  const changes = [put(30, 'slow'), put(1, 'quick'), { kind: 'delete', ids: ['k0|en'] }];
  await Promise.all(changes.map((change) => writes.commit(bucket, origin, change, commit)));
  t.strictSame(order, ['slow', 'quick', 'delete']);

  const listed = [];
  for await (const names of bucket.names({ first: 2 ** 30, end: 2 ** 31 }, 2)) listed.push(...names.splice(0));
  const all = (await bucket.names().next()).value;
  const inRange = all.filter((name) => objectNamed(name).place >>> 30 === 1);
  t.strictSame([all.length, listed], [31, inRange], 'a listing goes through every page of its range');
  t.ok(inRange.length > 4);
});

t.test("a write behind a shard's fence is uploaded again past it, even from a clock that is slow", async (t) => {
  const [bucket, fence] = [bucketOf('fence'), Date.now() + 3_600_000];
  const commit = async ({ documents: [{ object }] }) => {
    if (objectNamed(object).time >= fence) return { results: await bucket.read([object]) };
    await bucket.remove([object]);
    return { results: [], resend: { fence } };
  };
  t.strictSame(await new BucketWrites().commit(bucket, origin, put(1, 'fox'), commit), { results: ['fox'] });
});
