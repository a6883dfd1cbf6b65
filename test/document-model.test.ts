import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { Follower } from './support/change-feed.ts';
import { settled } from './support/cluster-checks.ts';
import { DocumentModel, sha256 } from './support/document-model.ts';
import { randomNumbers } from './support/plain-search.ts';
import { Server } from './support/server.ts';
import { FULL_SIZE } from './support/test-data.ts';

const SEED = Number(process.env.SEED ?? 6);
const STEPS = Number(process.env.STEPS ?? (FULL_SIZE ? 120 : 60));
const CONTENTS = ['', 'red fox', 'blue fox', 'crème brûlée', 'fox '.repeat(400), 'hare '.repeat(3000)];

const server = await Server.start(t, { workers: 2, replicas: 2 });

const shown = ({ key, lang, meta, contentMd, version, ttl, expiresAt }) => ({
  key,
  lang,
  meta,
  contentMd,
  version,
  expires: Boolean(ttl || expiresAt),
});
const inOrder = (documents) =>
  Array.from(documents, shown).sort((a, b) => (`${a.key}|${a.lang}` < `${b.key}|${b.lang}` ? -1 : 1));

/** One collection and its model. Runs with the same seed make the same requests. */
class Run {
  model = new DocumentModel();
  random = randomNumbers(SEED);
  follower;

  constructor(readonly collection) {
    this.follower = new Follower(server, collection);
  }

  pick = (choices) => choices[Math.floor(this.random() * choices.length)];
  call = (path, body, method = 'POST') => server.request(path, { collection: this.collection, ...body }, {}, method);
  get = (path, query = '') => server.ok(`${path}?collection=${this.collection}&${query}`);

  name = () => ({ key: this.pick([...'abcdefghijklmnopABC']), lang: this.pick(['en', 'en', 'EN', 'de']) });
  target = () => ({ ...this.name(), ifVersion: this.pick([...Array(9), 0, 1, 2]) });
  fields = () => ({
    meta: this.pick([undefined, {}, { tag: ['x'] }, { tag: ['y', 'x'], year: ['2024'] }]),
    contentMd: this.pick([undefined, ...CONTENTS]),
    ttl: this.pick([undefined, undefined, 0, 3600]),
  });

  async write(path, request, expected, method?) {
    const { status, body } = await this.call(path, request, method);
    assert.equal(status, expected, `${path} ${JSON.stringify(request).slice(0, 200)}: ${body.error}`);
    if (body.id) assert.deepEqual(shown(body), shown(this.model.find(request)));
  }

  operations = {
    add: (request = { ...this.target(), ...this.fields() }) => this.write('/v1/add', request, this.model.add(request)),
    update: (
      request = { ...this.target(), ...this.fields(), ...this.pick([{ meta: null }, { ttl: 0 }, { ttl: 900 }]) },
    ) => this.write('/v1/update', request, this.model.update(request), 'PATCH'),
    setTtl: (request = { ...this.target(), ttl: this.pick([0, 3600]) }) =>
      this.write('/v1/set-ttl', request, this.model.update(request, false)),
    restore: (request = { ...this.target(), version: this.pick([1, 2, 3]) }) =>
      this.write('/v1/revisions/restore', request, this.model.restore(request)),
    delete: (request = this.target()) => this.write('/v1/delete', request, this.model.delete(request)),

    addBatch: async () => {
      const documents = Array.from({ length: 5 }, (_, n) => ({
        ...(n === 0 ? this.name() : this.target()),
        ...this.fields(),
        saveRevision: this.random() < 0.5,
      }));
      const before = this.model.documents.size;
      const failed = documents.filter((each) => this.model.add(each, each.saveRevision) !== 200).length;
      const { body } = await this.call('/v1/add-batch', { documents });
      assert.deepEqual([body.added, body.failed], [this.model.documents.size - before, failed]);
    },
    deleteBatch: async () => {
      const documents = [this.name(), this.name(), this.name()];
      const deleted = documents.filter((each) => this.model.delete(each) === 200).length;
      const { body } = await this.call('/v1/delete-batch', { documents });
      assert.deepEqual(body, { deleted, not_found: 3 - deleted, failed: 0, errors: null });
    },
    deleteByHash: async (content = this.pick(CONTENTS)) => {
      const { body } = await this.call('/v1/by-hash', { hash: sha256(content) }, 'DELETE');
      assert.equal(
        body.deleted,
        this.model.deleteWhere(({ contentMd }) => contentMd === content),
      );
    },
    truncate: async (keepRevs = this.pick([0, 1, 2, 3])) => {
      this.model.truncate(keepRevs);
      assert.equal((await this.call('/v1/truncate', { keepRevs })).status, 200);
    },
    revisions: async (name = this.name()) => {
      const { revisions } = (await this.call('/v1/revisions', name)).body;
      const found = (revisions ?? []).map(({ version, meta = {}, contentMd = '' }) => ({ version, meta, contentMd }));
      assert.deepEqual(found, this.model.find(name)?.revisions ?? []);
    },
  };

  async steps(count) {
    const common = ['add', 'add', 'addBatch', 'update', 'update', 'restore', 'revisions'];
    for (let step = 0; step < count; step++) {
      await this.operations[this.pick([...common, ...common, ...Object.keys(this.operations)])]();
      if (this.random() < 0.2) await this.follower.step(this.pick([1, 2, 5, 20]));
    }
  }

  /** Gives some documents a second to live, and resolves to the time at which the last is gone. */
  async doom() {
    const doomed = [...this.model.documents.values()].filter(() => this.random() < 0.2);
    let goneAt = 0;
    for (const { key, lang } of doomed) {
      goneAt = 1000 * ((await this.call('/v1/set-ttl', { key, lang, ttl: 1 })).body.expiresAt + 1);
      this.model.delete({ key, lang });
    }
    return goneAt;
  }

  /** Resolves to the checksum. */
  async compare() {
    const all = [...this.model.documents.values()];
    const listed = async (path, body) => (await this.call(path, { limit: 100, ...body })).body;
    assert.deepEqual(inOrder(await listed('/v1/search', {})), inOrder(all));
    assert.deepEqual(inOrder((await listed('/v1/sample', { count: 100 })).documents), inOrder(all));
    const { results } = await listed('/v1/fts', { query: 'fox', filterMeta: { tag: ['x'] } });
    const foxes = all.filter(({ contentMd, meta }) => contentMd.includes('fox') && meta.tag);
    assert.deepEqual(inOrder(results.map(({ document }) => document)), inOrder(foxes));
    for (const content of CONTENTS) {
      const { documents } = await this.get('/v1/by-hash', `hash=${sha256(content)}`);
      assert.deepEqual(inOrder(documents), inOrder(all.filter(({ contentMd }) => contentMd === content)));
    }
    const stats = (await server.ok('/v1/stats')).collections.find(({ name }) => name === this.collection);
    const revisions = all.flatMap((document) => document.revisions).length;
    assert.deepEqual([stats.documentCount, stats.revisionCount], [all.length, revisions]);
    return (await this.get('/v1/checksum')).checksum;
  }
}

await server.configure('volatile', { shards: 1, replicas: 1, storageBackend: 'memory' });
await server.fill('volatile', { a: 'lost' });
const volatile = new Follower(server, 'volatile');
await volatile.catchUp();

t.test('random operations with expiries, restarts and a split agree with a model, on 1 and 4 shards', async (t) => {
  await Promise.all([server.configure('one', { shards: 1 }), server.configure('four', { shards: 4 })]);
  await settled(server);
  const runs = [new Run('one'), new Run('four')];
  const inBoth = (work) => Promise.all(runs.map(work));
  const restart = (end) => async () => end().then(() => server.start().then(() => settled(server)));
  const split = async () => (await server.configure('one', { shards: 2 })) && settled(server);

  for (const upset of [restart(() => server.stop()), restart(() => server.crash()), split]) {
    await inBoth((run) => run.steps(STEPS));
    const goneAt = Math.max(...(await inBoth((run) => run.doom())));
    await upset();
    await sleep(goneAt + 10 - Date.now());
    const [one, four] = await inBoth((run) => run.compare());
    t.equal(one, four);
  }
  await inBoth((run) => run.steps(STEPS / 4));

  for (const run of runs) {
    await run.follower.catchUp(7);
    const documents = [...run.follower.documents.values()];
    t.strictSame(inOrder(documents), inOrder(run.model.documents.values()));
    await server.configure('copy', { shards: 1, replicas: 1 });
    await server.ok('/v1/add-batch', { collection: 'copy', documents });
    const { checksum } = await server.ok('/v1/checksum?collection=copy');
    t.equal(checksum, await run.compare(), 'a follower of the feed ends with the same checksum');
    await server.ok('/v1/delete-collection', { collection: 'copy' });
  }
  await settled(server);
  t.match(await server.ok('/v1/cluster/verify', {}), { ok: true });
});

t.test(
  'a cursor from before a memory collection lost its documents is refused, however far that has come since',
  async (t) => {
    t.equal((await volatile.request()).status, 410);
    await server.fill('volatile', { b: 'new', c: 'new' });
    t.equal((await volatile.request()).status, 410);
  },
);
