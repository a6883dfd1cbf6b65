import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { encode, seal, stampAt } from '@shoal/core';
import t from 'tap';
import { ShardWriter } from '../dist/index.js';
import { TestShard, bytesOf, put, remove } from './test-shard.ts';

const queue = (shard) => shard.writer.pendingDocuments({ documents: 10, characters: 1e6 });
const embed = (serial, ...vectors) => ({
  kind: 'embed',
  model: 'model',
  embeddings: [{ serial, spans: vectors.flatMap(() => [0, 1]), vectors: bytesOf(vectors.flat()) }],
});

t.test('an update keeps addedAt, and takes the spelling of its key', async (t) => {
  const shard = new TestShard(t);
  shard.apply(put({ key: 'home', content: 'one' }));
  shard.time += 5000;
  const stamp = { addedAt: 1_700_000_000, updatedAt: 1_700_000_005, version: 2 };
  const { results, stamps } = shard.apply(put({ key: 'HOME', content: 'two' }));
  t.strictSame([results, stampAt(stamps, 0)], [['updated'], stamp]);
  t.strictSame(shard.get('home'), { key: 'HOME', lang: 'en', meta: [], content: 'two', ...stamp });
});

t.test('an operation is applied once, until the shard may forget it', async (t) => {
  const shard = new TestShard(t);
  const first = shard.apply(put({ key: 'a', content: 'one' }), 'retried');
  shard.apply(put({ key: 'a', content: 'two' }));
  await shard.reopen();
  t.strictSame(shard.apply(put({ key: 'a', content: 'one' }), 'retried'), first);
  t.equal(shard.get('a').content, 'two');
  shard.time += 60_001;
  shard.apply(remove('other'));
  t.strictSame(shard.reader.outcomes(['retried']), [undefined]);
});

t.test('an operation in parts is applied when the last has come, across a restart', async (t) => {
  const shard = new TestShard(t);
  const whole = encode(put({ key: 'big', content: 'x'.repeat(200) }));
  const part = (n) => ({ ...shard.entry({}, 'big'), part: n, parts: 3, bytes: whole.subarray(100 * n, 100 * n + 100) });
  shard.append(part(0), shard.entry(put({ key: 'between' })), part(1), part(0));
  await shard.reopen();
  t.notOk(shard.get('big'));
  shard.append(part(2));
  t.equal(shard.get('big').content, 'x'.repeat(200));
});

t.test('a record that is damaged, newer or out of order changes nothing', async (t) => {
  const shard = new TestShard(t);
  const record = (position, key) => ({ position, bytes: seal('log record', [shard.entry(put({ key }))]) });
  const [damaged, newer] = [record(2, 'b'), record(2, 'b')];
  damaged.bytes[20] ^= 1;
  newer.bytes[0] = 99;
  t.throws(() => shard.writer.apply([record(1, 'a'), damaged]), {
    code: 'behind',
    message: /log record 2 .* checksum/,
  });
  t.throws(() => shard.writer.apply([record(1, 'a'), newer]), { code: 'newerFormat' });
  t.throws(() => shard.writer.apply([record(1, 'a'), record(3, 'c')]), /needs log record 2, and the next is 3/);
  t.equal(shard.counts.documents, 0);
  shard.writer.apply([record(1, 'a')]);
  t.match(shard.writer.apply([record(1, 'again'), record(2, 'b')]), { position: 2 });
  t.strictSame([shard.counts.documents, shard.get('again')], [2, undefined]);
});

t.test('an embedding of a version that has been replaced is ignored', async (t) => {
  const shard = new TestShard(t);
  shard.apply(put({ key: 'a', content: 'old' }));
  const [old] = queue(shard);
  shard.apply(put({ key: 'a', content: 'new' }));
  shard.apply(embed(old.serial, [1, 0]));
  t.match(shard.counts, { pending: 1, embedded: 0 });
  shard.apply(embed(queue(shard)[0].serial, [1, 0], [0, 1]));
  t.match(shard.counts, { pending: 0, embedded: 1, vectors: 2 });
  t.match(shard.nearest([0, 1]), [{ id: 'a|en', score: 1 }]);
});

t.test('unchanged content keeps its vectors, and changed content loses them at once', async (t) => {
  const shard = new TestShard(t);
  shard.apply(put({ key: 'a', content: 'same' }));
  shard.apply(embed(queue(shard)[0].serial, [3, 4]));
  shard.apply(put({ key: 'a', content: 'same', meta: [['tag', ['x']]] }));
  t.strictSame(queue(shard), []);
  t.match(shard.nearest([3, 4], { filter: [['tag', ['x']]] }), [{ id: 'a|en', score: 1 }]);
  shard.apply(put({ key: 'a', content: 'other' }));
  t.strictSame([shard.nearest([3, 4]), queue(shard).length], [[], 1]);
});

t.test("a caller's vector is never embedded over, and one of another length is refused", async (t) => {
  const shard = new TestShard(t);
  const { results } = shard.apply(put({ key: 'a', vector: bytesOf([1, 0]) }, { key: 'b', vector: bytesOf([1, 0, 0]) }));
  t.strictSame(results, ['added', 'wrongDimensions']);
  t.match(shard.counts, { documents: 1, embedded: 1, pending: 0 });
  t.throws(() => shard.nearest([1, 0, 0]), { code: 'invalid' });
});

t.test('a document that cannot be embedded is counted, and leaves the queue', async (t) => {
  const shard = new TestShard(t);
  shard.apply(put({ key: 'a', content: 'text' }));
  shard.apply({ kind: 'embed', model: 'model', embeddings: [{ serial: queue(shard)[0].serial, error: 'no' }] });
  t.match(shard.counts, { pending: 0, unembeddable: 1 });
  shard.apply(remove('a'));
  t.match(shard.counts, { unembeddable: 0 });
});

t.test('an import never overwrites another source, and passes over what is unchanged', async (t) => {
  const shard = new TestShard(t);
  const page = (source, more = {}) => ({ key: 'ai', content: source, source, ...more });
  const results = (...documents) => shard.apply(put(...documents)).results;
  t.strictSame(results(page('AI', { skipText: true }), page('A.I.')), ['added', 'keyTaken']);
  t.strictSame(results(page('AI'), page('AI'), page('AI', { skipText: true })), ['updated', 'unchanged', 'unchanged']);
  t.strictSame(results({ key: 'mine' }, page('Mine', { key: 'mine' })), ['added', 'keyTaken']);
});

t.test('revisions are kept when asked for, and go with their document', async (t) => {
  const shard = new TestShard(t);
  for (const saveRevision of [true, true, false, true]) shard.apply(put({ key: 'a', content: 'text', saveRevision }));
  t.equal(shard.counts.revisions, 3);
  shard.apply(remove('a'));
  t.equal(shard.counts.revisions, 0);
});

t.test('flipped bytes in a stored document give an error, not wrong text', async (t) => {
  for (const [table, padding] of [
    ['documents', ''],
    ['contents', ' and so on'.repeat(200)],
  ]) {
    const shard = new TestShard(t);
    shard.compression = { compressionEnabled: 'off' };
    await shard.reopen();
    shard.apply(put({ key: 'a', content: `UNMISTAKABLE${padding}` }, { key: 'b', content: 'sound' }));
    await shard.close();
    const file = join(shard.folder, 'data.mdb');
    const bytes = readFileSync(file);
    bytes[bytes.indexOf('UNMISTAKABLE')] ^= 1;
    writeFileSync(file, bytes);
    shard.open();
    t.throws(() => shard.get('a'), { code: 'damaged', message: new RegExp(`table ${table} .* checksum`) });
    t.equal(shard.get('b').content, 'sound');
  }
});

t.test('a shard of a newer format is refused', async (t) => {
  const shard = new TestShard(t);
  shard.writer.store.write(() => shard.writer.store.tables.shard.put('format', 99));
  t.throws(() => new ShardWriter(shard.folder), { code: 'newerFormat', message: /shard format 99/ });
});
