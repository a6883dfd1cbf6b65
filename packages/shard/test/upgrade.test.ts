import { encode, hashOfContent } from '@shoal/core';
import t from 'tap';
import { contentWithin } from '../dist/storage/document-row.js';
import { ShardStore } from '../dist/storage/shard-store.js';
import { upgradeShard } from '../dist/write/upgrade.js';
import { TestShard, put } from './test-shard.ts';

// test/stored-data.test.ts upgrades files that an earlier release wrote. Here they are made, to cut the upgrade off.
function turnBackToFormat1(store) {
  const { shard, documents, contents, revisions, revisionContents, failures } = store.tables;
  store.write((state) => {
    shard.put('format', 1);
    failures.clear();
    for (const name of ['expiring', 'checksum']) state.counts[name] = undefined;
    for (const serial of documents.keys({}, {})) {
      const within = contentWithin(documents.requireBytes(serial, {}));
      if (within) contents.replaceBytes(serial, within);
      documents.replaceBytes(serial, encode({ ...documents.require(serial, {}), hash: undefined }));
    }
    for (const key of revisions.keys({}, {})) {
      const content = revisionContents.requireBytes(key, {}).toString();
      revisions.put(key, { ...revisions.require(key, {}), hash: undefined, content });
      revisionContents.remove(key);
    }
  });
}

t.test('an upgrade that is cut off after any of its transactions ends as a shard written today', async (t) => {
  for (const transactions of [1, 2, 3]) {
    const shard = new TestShard(t);
    for (const content of ['old', 'new']) shard.apply(put({ key: 'a', content, saveRevision: true }));
    const large = (key) => ({ key, content: 'x'.repeat(9e6), skipText: true });
    shard.apply(put(large('b'), large('c'), { key: 'd', content: 'new' }));
    shard.apply({ kind: 'embed', model: 'm', embeddings: [{ serial: 2, error: 'refused' }] });
    const [expected, counts] = [await shard.verify(), shard.counts];
    await shard.close();

    const store = new ShardStore(shard.folder);
    turnBackToFormat1(store);
    const write = store.write.bind(store);
    let left = transactions;
    store.write = (change) => {
      if (left-- === 0) throw new Error('the power is cut');
      return write(change);
    };
    t.throws(() => upgradeShard(store), /power/);
    await store.close();

    shard.open();
    t.strictSame([await shard.verify(), shard.counts], [expected, counts]);
    t.strictSame(shard.ask('idsByHash', { hash: hashOfContent('new'), limit: 10 }), ['a|en', 'd|en']);
    t.strictSame(shard.ask('vectorReport', null).generations[0].failures, [
      { key: 'a', lang: 'en', reason: 'refused' },
    ]);
  }
});
