import { hashOfContent, hashOfId } from '@shoal/core';
import t from 'tap';
import { SnapshotExport, SnapshotImport } from '../dist/index.js';
import { ContentStore } from '../dist/storage/content-store.js';
import { encodeDocument } from '../dist/storage/document-row.js';
import { TestShard, bytesOf, put, remove } from './test-shard.ts';

const noise = (seed) => Array.from({ length: 30 }, (_, n) => hashOfContent(`${seed} ${n}`)).join(' ');
const numbered = (from, to) =>
  Array.from({ length: to - from }, (_, n) => ({
    key: `k${from + n}`,
    content: `running foxes ${noise(from + n)}`,
    meta: [['tag', [`t${n % 3}`]]],
    vector: bytesOf([1, n]),
  }));

async function piecesOf(shard) {
  const snapshot = new SnapshotExport(shard.folder);
  shard.apply(put({ key: 'after the snapshot' }));
  const pieces = [];
  for (let piece; (piece = snapshot.nextPiece());) pieces.push(Buffer.from(piece));
  await snapshot.close();
  return pieces;
}

async function copyOf(t, pieces, purpose) {
  const copy = new TestShard(t);
  await copy.close();
  const receiver = new SnapshotImport(copy.folder);
  try {
    for (const piece of pieces) receiver.take(piece);
    receiver.finish(purpose);
  } finally {
    await receiver.close();
    copy.open();
  }
  return copy;
}

const source = new TestShard(t);
for (let batch = 0; batch < 9; batch++) source.apply(put(...numbered(50 * batch, 50 * batch + 60)));
source.apply(remove('k1', 'k2'));
const before = await source.verify();
const pieces = await piecesOf(source);

t.test('a copy is the shard as it was, and has its checksums whether or not it has merged', async (t) => {
  t.match(before, { documents: 458, position: 10, problems: { length: 0 } });
  const copy = await copyOf(t, pieces, { as: 'replica' });
  copy.mergeAll();
  t.ok(copy.writer.progress().segments < 9);
  t.strictSame(await copy.verify(), before);
  copy.apply(put({ key: 'k3', content: 'changed' }));
  for (const [part, checksum] of Object.entries((await copy.verify()).checksums))
    t.not(checksum, before.checksums[part]);
});

t.test('a snapshot that is torn, shuffled or damaged is refused', async (t) => {
  t.ok(pieces.length >= 3);
  const damaged = Buffer.from(pieces[1]);
  damaged[5000] ^= 1;
  for (const [wrong, message] of [
    [pieces.slice(0, -1), /ends after/],
    [pieces.toSpliced(1, 1), /piece 2 in the place of 1/],
    [pieces.with(1, pieces[1].subarray(0, 5000)), /checksum/],
    [pieces.with(1, damaged), /checksum/],
  ]) {
    await t.rejects(copyOf(t, wrong, { as: 'replica' }), { code: 'damaged', message });
  }
});

t.test('verifying finds postings, vectors and counts that do not belong to the documents', async (t) => {
  for (const [harm, problem] of [
    [
      ({ documents }, serial) =>
        documents.replaceBytes(serial, encodeDocument(documents.get(serial, {}), 'other words')),
      /content of document 3 does not match its hash/,
    ],
    [
      (tables, serial) =>
        new ContentStore(tables).replace(serial, { ...tables.documents.get(serial, {}), expiresAt: 5 }),
      /postings are not those of the documents/,
    ],
    [({ vectors, embeddings }, serial) => vectors.remove(embeddings.get(serial, {}).entry), /has lost its vectors/],
    [({ pending }, serial) => pending.putBytes(serial, ''), /count of pending is 0, and it holds 1/],
    [({ outbox }, serial) => outbox.put(['hook', serial], {}), /table events .* has lost its value 3/],
  ]) {
    const shard = new TestShard(t);
    shard.apply(put(...numbered(0, 3)));
    const { store } = shard.writer;
    store.write(() => harm(store.tables, 3));
    t.match((await shard.verify()).problems[0], problem);
  }
});

t.test('the children of a split share out the documents, and know what a request did before it', async (t) => {
  const parent = new TestShard(t);
  const documents = numbered(0, 40);
  const request = (places) => ({ ...put(...places.map((place) => documents[place])), places });
  const all = documents.map((_, place) => place);
  parent.apply(request(all.slice(0, 30)), 'request/first');
  parent.apply({ kind: 'phase', phase: 'sealed' });
  t.strictSame(parent.apply(request(all.slice(30)), 'request/late'), { results: [], sealed: true });
  const sealed = await piecesOf(parent);

  let total = 0;
  for (const range of [0, 1].map((half) => ({ first: half * 2 ** 31, end: (half + 1) * 2 ** 31 }))) {
    const child = await copyOf(t, sealed, { as: 'child', inherits: { parent: 'parent', range } });
    t.equal(child.writer.narrow(0), undefined);
    t.hasStrict(child.writer.progress(), { position: 0, phase: 'open', parent: undefined });
    const own = all.filter((place) => hashOfId(`k${place}|en`) >>> 31 === range.first / 2 ** 31);
    t.equal(child.counts.documents, own.filter((place) => place < 30).length);
    t.strictSame(child.apply(request(own), 'request/again').results, Array(own.length).fill('added'));
    t.strictSame((await child.verify()).problems, []);
    total += child.counts.documents;
  }
  t.equal(total, 40);
});

t.test('a child of a split remembers only its own removals, and not the documents that it gave up', async (t) => {
  const parent = new TestShard(t);
  const keys = numbered(0, 20).map(({ key }) => key);
  parent.apply(put(...keys.map((key) => ({ key }))));
  parent.apply(remove(...keys.slice(10)));
  parent.apply({ kind: 'phase', phase: 'sealed' });
  const inherits = { parent: 'parent', range: { first: 0, end: 2 ** 31 } };
  const child = await copyOf(t, await piecesOf(parent), { as: 'child', inherits });
  child.writer.narrow(0);
  const { changes } = child.ask('changes', { after: 0, limit: 100, bytes: 1e6, content: false });
  t.strictSame(
    changes.map(({ document, removal }) => (document ?? removal).key),
    keys.filter((key) => hashOfId(`${key}|en`) < 2 ** 31),
  );
});

t.test('the in-sync set changes only as the rules allow', async (t) => {
  const shard = new TestShard(t);
  const after = (change) =>
    shard
      .append(shard.entry(change))
      .members.map(({ ticket }) => ticket)
      .join();
  const join = (ticket, session, replaces = []) =>
    after({ kind: 'join', member: { worker: ticket[0], ticket, session }, replaces });
  t.equal(join('a1', undefined), 'a1');
  t.equal(join('b1', 'lease'), 'a1', 'nobody joins a copy that has no lease');
  t.equal(join('a2', 'lease', ['a1']), 'a2');
  t.equal(join('b2', undefined), 'a2', 'nor without a lease of its own');
  t.equal(join('b3', 'lease'), 'a2,b3');
  t.equal(join('a0', 'lease'), 'a2,b3,a0', 'a late join removes no later one');
  t.equal(after({ kind: 'leave', ticket: 'a1' }), 'a2,b3,a0', 'nor does a late leave');
  for (const ticket of ['a0', 'a2']) after({ kind: 'leave', ticket });
  t.equal(after({ kind: 'leave', ticket: 'b3' }), 'b3', 'the last member never leaves');
});
