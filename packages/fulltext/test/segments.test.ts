import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { randomNumbers, randomText } from '../../../test/support/plain-search.ts';
import { pack, unpackOne } from '../dist/encoding/bit-packing.js';
import { ByteWriter } from '../dist/encoding/byte-writer.js';
import { IdFilter, planMerges, planTail } from '../dist/index.js';
import { probeFor } from '../dist/segment/id-table.js';
import { PostingList } from '../dist/postings/posting-list.js';
import { PostingsCursor } from '../dist/postings/postings-cursor.js';
import { readPostings } from '../dist/postings/postings-reader.js';
import { DictionaryKey } from '../dist/segment/dictionary-key.js';
import { formCode, metaLengthKey, metaTextPrefix } from '../dist/term-keys.js';
import { MemoryIndex } from './memory-index.ts';

function postings(index, key) {
  const [cursor, list] = [new PostingsCursor(), new PostingList()];
  const [{ segment }] = index.snapshot().views;
  const entry = segment.find(index, new DictionaryKey(key));
  segment.open(index, entry, cursor);
  readPostings(cursor, segment.positionsOf(index, entry), undefined, list);
  const plain = ({ values, length }) => [...values.subarray(0, length)];
  const forms = plain(list.forms).map((form) => list.codes.textOf(form));
  return { docs: plain(list.docs), frequencies: plain(list.frequencies), gaps: plain(list.gaps), forms };
}

t.test('packed values of every width come back', async (t) => {
  const property = fc.property(
    fc.integer({ min: 0, max: 25 }),
    fc.array(fc.nat(), { maxLength: 130 }),
    (width, numbers) => {
      const values = Int32Array.from(numbers, (number) => number % 2 ** width);
      const out = new ByteWriter();
      pack(out, values, 0, values.length, width);
      const view = new DataView(out.bytes.buffer);
      return values.every((value, index) => unpackOne(view, 0, width, index) === value);
    },
  );
  t.doesNotThrow(() => fc.assert(property, { seed: 4, numRuns: 500 }));
});

t.test('postings hold positions, words as written, and metadata fields with their lengths', async (t) => {
  const index = new MemoryIndex();
  index.add([
    { id: 'a', content: 'runs of the running dog', meta: [['title', ['Big dogs', 'dog']]] },
    { id: 'b', content: 'cat' },
    { id: 'c', content: 'dog run' },
  ]);
  const forms = ['runs', 'running', 'run'].map((word) => formCode('run', word));
  t.strictSame(postings(index, 'run'), { docs: [0, 2], frequencies: [2, 1], gaps: [0, 3, 1], forms });
  t.match(postings(index, `${metaTextPrefix('title')}dog`), { docs: [0], frequencies: [2], gaps: [1, 17] });
  t.strictSame(postings(index, metaLengthKey('title')), { docs: [0], frequencies: [3], gaps: [], forms: [] });
});

t.test('a merged segment holds what a fresh one of the undeleted documents does', async (t) => {
  const property = fc.property(fc.nat(), (seed) => {
    const random = randomNumbers(seed);
    const merged = new MemoryIndex();
    for (let segment = 0; segment < 4; segment++) {
      const document = (_, n) => ({ id: `é${segment}.${n}`, content: `walk ${randomText(random, 60)}`, addedAt: n });
      merged.add(Array.from({ length: 20 + Math.floor(400 * random()) }, document));
    }
    for (const serial of merged.documents.keys()) if (random() < 0.2) merged.delete(serial);
    merged.merge();
    const fresh = new MemoryIndex();
    fresh.add([...merged.documents.values()]);
    for (const key of ['walk', 'land', 'w20']) assert.deepEqual(postings(merged, key), postings(fresh, key));
    for (const name of ['lengths', 'addedAt', 'ids', 'idEnds']) {
      const [one, other] = [merged, fresh].map((index) => index.snapshot().views[0].segment.column(index, name));
      assert.deepEqual(one, other);
    }
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 5, numRuns: 10, endOnFailure: true }));
});

t.test('a large segment stores its lexicon, and answers as a small one that lists its words when asked', async (t) => {
  const filler = Array.from({ length: 200_000 }, (_, n) => `w${n}`).join(' ');
  for (const content of ['', filler]) {
    const index = new MemoryIndex();
    index.add([
      { id: 'a', content: 'Running été', meta: [['title', ['zebras']]] },
      { id: 'b', content },
    ]);
    index.merge();
    t.equal(index.snapshot().views[0].segment.directory.readLexicon(index).length > 0, content !== '');
    t.match(index.search({ query: 'runn* ?te zebras* runing', fuzzy: 1, algorithm: 'bm25f' }), [
      { matched: ['run', 'ete', 'zebra', 'rune~run'] },
    ]);
  }
});

t.test('a segment of a newer format is refused', async (t) => {
  const index = new MemoryIndex();
  index.add([{ id: 'a', content: 'text' }]);
  const file = index.files.get(1);
  file.writeUInt32LE(99, file.length - 4);
  t.throws(() => index.snapshot(), { code: 'newerFormat' });
});

t.test('one add at a time leaves few segments, and each byte is rewritten few times', async (t) => {
  const manifest = [];
  let [rewritten, most] = [0, 0];
  for (let id = 1; id <= 20_000; id++) {
    manifest.push({ id, bytes: 2000, documents: 1, deleted: 0 });
    for (let merges; (merges = planMerges(manifest, new Set())).length > 0;) {
      const [inputs] = merges;
      const documents = inputs.reduce((sum, input) => sum + input.documents, 0);
      manifest.splice(manifest.indexOf(inputs[0]), inputs.length, { ...inputs[0], bytes: 2000 * documents, documents });
      rewritten += documents;
    }
    most = Math.max(most, manifest.length);
  }
  t.ok(most <= 36, `${most} segments at most`);
  t.ok(rewritten / 20_000 <= 6, `${rewritten / 20_000} rewrites of each document`);
});

t.test('a segment that has lost a third of its documents is rewritten, unless it is being merged', async (t) => {
  const manifest = [33, 34].map((deleted, id) => ({ id, bytes: 1e6, documents: 100, deleted }));
  t.strictSame(planMerges(manifest, new Set()), [[manifest[1]]]);
  t.strictSame(planMerges(manifest, new Set([1])), []);
});

t.test('the filter of ids misses none, through growth, merges and deletes, and turns most others away', async (t) => {
  const [index, filter] = [new MemoryIndex(), new IdFilter()];
  const follow = () => filter.follow(index.snapshot().views, index);
  for (let batch = 0; batch < 30; batch++) {
    index.add(Array.from({ length: 700 }, (_, at) => ({ id: `é${batch}-${at}|en`, content: 'sea' })));
    if (batch % 4 === 1) index.delete(index.lastSerial);
    if (batch % 7 === 3) index.merge();
    if (batch % 3 === 0) continue;
    follow();
    const missed = [...index.documents.values()].filter(({ id }) => !filter.mayHave(probeFor(id)));
    assert.deepEqual(missed, []);
  }
  const passed = Array.from({ length: 10_000 }, (_, at) => `absent-${at}|en`).filter((id) =>
    filter.mayHave(probeFor(id)),
  );
  t.ok(passed.length < 600, `${passed.length} of 10,000 absent ids passed`);
});

t.test('after a bulk load the newest segments are joined, up to a quarter of its size', async (t) => {
  const manifest = [8000, 900, 60, 30, 10].map((bytes, id) => ({ id, bytes, documents: 10, deleted: 0 }));
  const joined = (loadedBytes) => planTail(manifest, loadedBytes).map((run) => run.map(({ id }) => id));
  t.strictSame([0, 40, 400, 9000].map(joined), [[], [], [[2, 3, 4]], [[1, 2, 3, 4]]]);
});
