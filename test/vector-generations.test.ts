import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { SHARD_READS, ShardVerifier } from '../packages/shard/dist/index.js';
import { TestShard, bytesOf, put, remove } from '../packages/shard/test/test-shard.ts';

const plan = (revision, generation, next?, keepsOwn = false) => {
  return { kind: 'vectorPlan', revision, generation, next: next && { generation: next, keepsOwn } };
};
const queue = (shard, generation, documents = 1e6) =>
  shard.writer.pendingDocuments({ documents, characters: 1e9, generation });
const report = (shard) => shard.read((snapshot) => SHARD_READS.vectorReport(snapshot, null));
const phase = (shard) => shard.writer.progress().plan.incoming?.phase;

/** Each generation has its own length, and a vector tells the content that it was made from. */
const vectorOf = (generation, content) => [...Array(generation + 1).fill(1), Number(content)];
function embed(shard, generation, documents = queue(shard, generation)) {
  const embeddings = documents.map(({ serial, content }) => {
    return { serial, generation, spans: [0, 1], vectors: bytesOf(vectorOf(generation, content)) };
  });
  shard.apply({ kind: 'embed', model: `model ${generation}`, embeddings });
}
function held(shard, generation) {
  const probe = [...Array(generation + 1).fill(0), 1];
  const hits = shard.nearest(probe, { generation, metric: 'dot_product', k: 100 });
  return Object.fromEntries(hits.map(({ id, score }) => [id.split('|')[0], String(score)]));
}

t.test(
  'whatever is written during changes of model, each generation ends with the vectors of the documents',
  async (t) => {
    const key = fc.constantFrom('a', 'b', 'c', 'd');
    const step = fc.oneof(
      { arbitrary: fc.tuple(fc.constant('put'), key, fc.constantFrom('1', '2', '3')), weight: 3 },
      fc.tuple(fc.constant('delete'), key),
      fc.tuple(fc.constant('embed'), fc.boolean()),
      fc.tuple(fc.constantFrom('begin', 'begin', 'giveUp', 'switch', 'switch', 'reindexText', 'holdBack', 'outdated')),
    );
    const property = fc.asyncProperty(fc.array(step, { minLength: 15, maxLength: 30 }), async (steps) => {
      const shard = new TestShard();
      const contents = new Map();
      let [revision, current, next] = [0, 0, undefined];
      const late = [];
      const plans = [plan(0, 0)];
      const tell = () => shard.apply(plans[plans.push(plan(revision, current, next)) - 1]);
      for (const [kind, first, second] of steps) {
        if (kind === 'put') shard.apply(put({ key: first, content: contents.set(first, second).get(first) }));
        if (kind === 'delete' && contents.delete(first)) shard.apply(remove(first));
        if (kind === 'embed') embed(shard, (first && next) || current);
        if (kind === 'holdBack') late.push([next ?? current, queue(shard, next ?? current)]);
        if (kind === 'reindexText') shard.apply({ kind: 'reindex', first: 1 });
        if (kind === 'outdated') shard.apply(plans.at(-2) ?? plans[0]);
        if (kind === 'begin') next = ++revision;
        if (kind === 'giveUp' || (kind === 'switch' && next)) {
          [revision, current, next] = [revision + 1, kind === 'switch' ? next : current, undefined];
        }
        if (['begin', 'giveUp', 'switch'].includes(kind)) tell();
      }
      for (const [generation, documents] of late) embed(shard, generation, documents);
      for (const generation of next ? [current, next] : [current]) {
        embed(shard, generation);
        assert.deepEqual(held(shard, generation), Object.fromEntries(contents));
      }
      assert(report(shard).generations.every(({ embedded, pending }) => embedded === contents.size && pending === 0));
      const verifier = new ShardVerifier(shard.folder);
      assert.deepEqual(verifier.step(() => false).problems, []);
      await verifier.close();
      await shard.destroy();
    });
    await t.resolves(fc.assert(property, { seed: 5, numRuns: 25 }));
  },
);

t.test(
  'a generation is ready when it has the older documents, and is no further behind than the current one',
  async (t) => {
    const shard = new TestShard(t);
    shard.apply(put({ key: 'a', content: '1' }));
    shard.apply(plan(1, 0, 1));
    shard.apply(put({ key: 'b', content: '2' }));
    embed(shard, 0);
    shard.apply(put({ key: 'c', content: '3' }));
    embed(shard, 1, queue(shard, 1, 1));
    t.equal(phase(shard), 'filling');
    embed(shard, 1, queue(shard, 1, 1));
    t.equal(phase(shard), 'ready');
    shard.apply(plan(2, 1));
    await shard.reopen();
    t.same(held(shard, 1), { a: '1', b: '2' });
    t.match(shard.counts, { embedded: 2, pending: 1 });
    t.throws(() => held(shard, 0), { code: 'stale' });
  },
);

t.test('a shard that begins empty joins the generation that its collection has', async (t) => {
  const shard = new TestShard(t);
  shard.apply(put({ key: 'a', content: '1' }));
  shard.apply(plan(4, 3));
  embed(shard, 3);
  t.same(held(shard, 3), { a: '1' });
});

t.test('many documents are listed in steps, between which they may change', async (t) => {
  const shard = new TestShard(t);
  shard.apply(put(...Array.from({ length: 5003 }, (_, n) => ({ key: `k${n}`, content: '1', skipEmbedding: true }))));
  shard.apply(plan(1, 0, 1));
  t.equal(phase(shard), 'listing');
  shard.apply(remove('k5000'));
  shard.apply({ kind: 'reindex', first: 5002, last: 5002 });
  shard.apply(plan(1, 0, 1));
  t.match(shard.writer.progress().plan.incoming, { phase: 'filling', pending: 5002 });
});

t.test("callers' own vectors pass to a generation of the same model, and stop one of another", async (t) => {
  const shard = new TestShard(t);
  const own = (key) => shard.apply(put({ key, content: '9', vector: bytesOf([0, 7]) })).results;
  own('a');
  shard.apply(plan(1, 0, 1));
  t.equal(phase(shard), 'refused');
  t.same(own('b'), ['wrongDimensions']);
  shard.apply(plan(2, 0, 2, true));
  t.same([phase(shard), own('b'), queue(shard, 2)], ['ready', ['added'], []]);
  shard.apply(plan(3, 2));
  t.match(shard.nearest([0, 1]), [{ id: 'a|en' }, { id: 'b|en' }]);
});
