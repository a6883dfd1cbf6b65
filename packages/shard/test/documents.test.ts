import { hashOfContent, stampAt } from '@shoal/core';
import t from 'tap';
import { TestShard, bytesOf, put, remove } from './test-shard.ts';

const EVERYTHING = { after: 0, limit: 1000, bytes: 1e9, content: true };
const feedOf = (shard, from = {}) =>
  shard
    .ask('changes', { ...EVERYTHING, ...from })
    .changes.map(({ document, removal }) => (document ? `+${document.key}` : `-${removal.key}`));
const revisionsOf = (shard, key) =>
  shard.ask('revisions', { id: `${key}|en`, offset: 0, limit: 100 })?.revisions.map(({ content }) => content);
const sweep = (shard, ...serials) => shard.apply({ kind: 'expire', serials, rememberMs: 60_000 });
const rowsOf = ({ writer: { store } }, table) => store.read((at) => store.tables[table].keys({}, at).length);

t.test('a document lives for its whole ttl, and is then missing to reads and writes alike', async (t) => {
  const shard = new TestShard(t);
  for (const content of ['one', 'two']) shard.apply(put({ key: 'a', content, ttl: 5, saveRevision: true }));
  const before = shard.read(({ version }) => version);
  shard.time += 5999;
  t.hasStrict(shard.get('a'), { expiresAt: 1_700_000_005 });
  shard.time += 1;
  t.strictSame([shard.get('a'), revisionsOf(shard, 'a'), feedOf(shard)], [undefined, undefined, ['-a']]);
  t.hasStrict(shard.counts, { documents: 0, revisions: 0, checksum: 0 });
  t.not(
    shard.read(({ version }) => version),
    before,
    'cached statistics are seen to be out of date',
  );
  t.strictSame(shard.apply(remove('a')).results, ['missing']);
  t.strictSame(shard.apply(put({ key: 'a', keep: ['content'] })).results, ['missing']);

  const { results, stamps } = shard.apply(put({ key: 'a', content: 'new', ifVersion: 0, saveRevision: true }));
  t.strictSame(
    [results, stampAt(stamps, 0)],
    [['added'], { addedAt: 1_700_000_006, updatedAt: 1_700_000_006, version: 1 }],
  );
  t.strictSame([revisionsOf(shard, 'a'), (await shard.verify()).problems], [['new'], []]);
});

t.test('a sweep deletes only the version that it names, once that has expired, and all of it', async (t) => {
  const shard = new TestShard(t);
  const fields = { ttl: 5, saveRevision: true, vector: bytesOf([1, 0]) };
  shard.apply(put({ key: 'kept', ...fields }, { key: 'gone', ...fields }, { key: 'gone', ...fields }));
  sweep(shard, 1, 3);
  t.equal(shard.counts.documents, 2);
  shard.apply(put({ key: 'kept' }));
  shard.time += 6000;
  sweep(shard, 1, 3);
  t.strictSame(feedOf(shard), ['+kept', '-gone']);
  t.hasStrict(shard.writer.progress(), { expiring: 0 });
  t.strictSame(
    ['documents', 'contents', 'revisionContents', 'vectors'].map((table) => rowsOf(shard, table)),
    [1, 0, 1, 0],
  );
});

t.test("an edit keeps what it does not name, the caller's vector among that", async (t) => {
  const shard = new TestShard(t);
  shard.apply(put({ key: 'Note', content: 'text', meta: [['tag', ['a']]], ttl: 60, vector: bytesOf([1, 0]) }));
  shard.time += 1000;
  const edit = { ...put({ key: 'note', meta: [['tag', ['b']]], keep: ['content', 'expiresAt'] }), places: [0] };
  const { edited } = shard.apply(edit, 'edit/first');
  t.strictSame(edited, shard.get('note'));
  t.hasStrict(edited, { key: 'Note', content: 'text', version: 2, updatedAt: 1_700_000_001, expiresAt: 1_700_000_060 });
  t.match(shard.nearest([1, 0], { filter: [['tag', ['b']]] }), [{ id: 'note|en' }]);
  shard.apply(put({ key: 'note', content: 'other', keep: ['meta'] }));
  t.strictSame([shard.nearest([1, 0]), shard.counts.pending, shard.counts.expiring], [[], 1, 0]);
  t.strictSame(shard.apply(edit, 'edit/again').edited, edited, 'a retry gets the first answer');
});

t.test('a write is skipped on request when only its metadata is new, and an import renews its expiry', async (t) => {
  const shard = new TestShard(t);
  const result = (fields) => shard.apply(put({ key: 'a', content: 'same', source: 'A', ...fields })).results[0];
  t.strictSame([result({ ttl: 9 }), result({ meta: [['tag', ['x']]], skipUnchanged: true })], ['added', 'unchanged']);
  shard.time += 1000;
  t.strictSame([result({ ttl: 9 }), result({ content: 'new', skipUnchanged: true })], ['updated', 'updated']);
});

t.test('a delete leaves alone a document that no longer has the hash that it was found by', async (t) => {
  const shard = new TestShard(t);
  shard.apply(put({ key: 'a', content: 'same' }, { key: 'b', content: 'changed' }));
  t.strictSame(shard.apply({ ...remove('a', 'b'), ifHash: hashOfContent('same') }).results, ['deleted', 'conflict']);
});

t.test('contents whose hashes only start alike are told apart', async (t) => {
  const shard = new TestShard(t);
  const [one, other] = ['69235', '95303'];
  t.equal(hashOfContent(one).slice(0, 8), hashOfContent(other).slice(0, 8));
  shard.apply(put({ key: 'a', content: one }, { key: 'b', content: other }));
  t.strictSame(shard.ask('idsByHash', { hash: hashOfContent(other), limit: 10 }), ['b|en']);
});

t.test('the checksum ignores the order of metadata, and sees two documents swap their contents', async (t) => {
  const shard = new TestShard(t);
  const meta = [
    ['a', ['1']],
    ['b', ['2']],
  ];
  const after = (...documents) => shard.apply(put(...documents)) && shard.counts.checksum;
  const first = after({ key: 'a', content: 'x', meta }, { key: 'b', content: 'y', meta });
  t.equal(after({ key: 'A', content: 'x', meta: meta.toReversed(), ttl: 60 }), first);
  t.not(after({ key: 'a', content: 'y', meta }, { key: 'b', content: 'x', meta }), first);
});

t.test('truncating goes through more documents than one record may', async (t) => {
  const shard = new TestShard(t);
  for (const content of ['1', '2', '3']) {
    shard.apply(put(...Array.from({ length: 2100 }, (_, n) => ({ key: `k${n}`, content, saveRevision: true }))));
  }
  shard.apply(put({ key: 'k0', content: 'no revision' }));
  const truncate = (keep) => {
    let [from, records] = [undefined, 0];
    do from = shard.apply({ kind: 'truncate', keep, from }).untruncated;
    while (++records && from);
    return records;
  };
  t.ok(truncate(2) > 1);
  t.strictSame(
    [revisionsOf(shard, 'k0'), revisionsOf(shard, 'k2099'), shard.counts.revisions],
    [['3', '2'], ['3', '2'], 4200],
  );
  truncate(0);
  t.strictSame([revisionsOf(shard, 'k2099'), shard.counts.revisions, rowsOf(shard, 'revisionContents')], [[], 0, 0]);
  t.strictSame([shard.get('k2099').content, (await shard.verify()).problems], ['3', []]);
});

t.test('the feed has each document once, in pieces, and says which removals it has forgotten', async (t) => {
  const shard = new TestShard(t);
  shard.apply(put({ key: 'a' }, { key: 'b' }, { key: 'c' }));
  shard.apply(remove('a', 'b'));
  shard.apply(put({ key: 'a' }));
  t.strictSame(feedOf(shard), ['+c', '-b', '+a']);
  t.hasStrict(shard.ask('changes', { ...EVERYTHING, limit: 2 }), { reached: 4, head: 6, forgotten: 0 });
  t.strictSame([feedOf(shard, { after: 4 }), feedOf(shard, { bytes: 1 })], [['-b', '+a'], ['+c']]);
  shard.time += 3_600_001;
  shard.apply(remove('c'));
  t.strictSame([feedOf(shard), shard.ask('changes', EVERYTHING).forgotten], [['+a', '-c'], 5]);
});

t.test('contents are compressed by their size, and copies with other settings verify as equal', async (t) => {
  const prose = (bytes) => 'Grüße aus der Tiefe. '.repeat(bytes / 23);
  const contents = ['', '\uFEFFshort', prose(1000), `\uFEFF${prose(1100)}`, prose(10_200), prose(10_300), prose(3e6)];
  const [packed, plain] = [new TestShard(t), new TestShard(t)];
  plain.compression = { compressionEnabled: 'off' };
  await plain.reopen();
  const codecsOf = ({ writer: { store, contents } }) =>
    store.read((at) =>
      store.tables.documents.keys({}, at).map((serial) => {
        const [first] = contents.stored(serial, at);
        return { 0xf8: 'snappy', 0xf9: 'zstd' }[first] ?? 'plain';
      }),
    );
  for (const shard of [packed, plain]) {
    const documents = contents.map((content, n) => ({ key: `k${n}`, content, saveRevision: true, skipText: true }));
    shard.apply(put(...documents, ...documents));
    t.ok(contents.every((content, n) => revisionsOf(shard, `k${n}`).every((each) => each === content)));
  }
  t.strictSame(codecsOf(packed), ['plain', 'plain', 'plain', 'snappy', 'snappy', 'zstd', 'zstd']);
  t.strictSame(new Set(codecsOf(plain)), new Set(['plain']));
  t.strictSame(await packed.verify(), await plain.verify());
});

t.test('a content reads the same within its document and apart, through every change that moves it', async (t) => {
  const shard = new TestShard(t);
  shard.compression = { compressionEnabled: 'off' };
  await shard.reopen();
  const contents = ['', 'a'.repeat(1024), 'é'.repeat(512), '€'.repeat(341), 'a'.repeat(1025), '€'.repeat(342)];
  const meta = [['long', ['x'.repeat(20_000)]]];
  const check = async (when) => {
    t.strictSame([contents.map((_, n) => shard.get(`k${n}`).content), rowsOf(shard, 'contents')], [contents, 2], when);
    t.strictSame((await shard.verify()).problems, []);
  };
  shard.apply(put(...contents.map((content, n) => ({ key: `k${n}`, content, saveRevision: true }))));
  await check('added');
  shard.apply(
    put(...contents.map((_, n) => ({ key: `k${n}`, content: '', meta, keep: ['content'], saveRevision: true }))),
  );
  await check('edited');
  t.strictSame(revisionsOf(shard, 'k2'), [contents[2], contents[2]]);
  shard.apply({ kind: 'reindex', first: 1 });
  await check('indexed again');
  shard.apply({ kind: 'truncate', keep: 0 });
  await check('without its mark as a revision');
  shard.apply(remove(...contents.map((_, n) => `k${n}`)));
  t.strictSame([rowsOf(shard, 'documents'), rowsOf(shard, 'contents')], [0, 0]);
});
