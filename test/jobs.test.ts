import { once } from 'node:events';
import { readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { Connection, JobStore } from '@shoal/bus';
import t from 'tap';
import { ownNats, startService } from '../packages/cli/test/processes.ts';
import { runShoal, startShoal } from '../packages/cli/test/run-shoal.ts';
import { ADMIN_PASSWORD, AUTH_ON, Client, readReply } from './support/accounts.ts';
import { eventually, scratchFolder } from './support/server.ts';
import { testData } from './support/test-data.ts';

const folder = scratchFolder(t);
const nats = await ownNats(t);
await nats.start();
const env = { ...AUTH_ON, SHOAL_NATS: nats.address };
const startCoordinator = () => startService(t, ['coordinator', '--port', '0', '--shards', '2'], env, { cwd: folder });
const worker = startService(t, ['worker', '--data', scratchFolder(t), '--threads', '1'], env);
const coordinators = [startCoordinator(), startCoordinator(), startCoordinator()];
const [url, otherUrl, doomedUrl] = await Promise.all([...coordinators, worker].map((service) => service.ready()));
const admin = await new Client(url).login('admin', ADMIN_PASSWORD);
const other = admin.at(otherUrl);
const login = { SHOAL_API_KEY: (await admin.newKey()).key };

// Every tenth title has the key `ai`, or another that is shared by titles all through the dump.
const titleOf = (n) => (n % 10 === 0 ? `A${'.'.repeat(n / 30)}I${n % 30 || ''}` : `Page ${n}`);
const pages = Array.from({ length: 300 }, (_, n) => {
  const text = `Text ${n}. ${'Shoals swim. '.repeat(400)}`;
  return `<page><title>${titleOf(n)}</title><ns>${n % 50 === 7 ? 1 : 0}</ns><revision><text>${text}</text></revision></page>\n`;
});
const dumpOf = (some) => Buffer.from(`<mediawiki>\n${some.join('')}</mediawiki>\n`);
const whole = dumpOf(pages);
const thirds = [0, 100, 200].map((first) => dumpOf(pages.slice(first, first + 100)));
const saved = (name, bytes) => (writeFileSync(join(folder, name), bytes), join(folder, name));
const file = saved('whole.xml', whole);
// In a shell's order, which is not the dump's.
const files = [saved('part10.xml', thirds[2]), saved('part1.xml', thirds[0]), saved('part2.xml', thirds[1])];

const route = (collection, more = '') => `/v1/import-wiki?collection=${collection}&lang=en&batchSize=5&${more}`;
const checksumOf = async (collection) => {
  const { checksum, documentCount } = await admin.ok('GET', `/v1/checksum?collection=${collection}`);
  return { checksum, documentCount };
};
const jobsOf = async (collection) => (await other.ok('GET', `/v1/jobs?collection=${collection}`)).jobs;
const underWay = (collection) =>
  eventually('pages are stored', async () =>
    (await jobsOf(collection)).find((job) => job.state === 'running' && job.resumeOffset > 0),
  );
const importInto = (collection, paths, ...flags) => ['import-wiki', collection, ...paths, '--batch-size=5', ...flags];

/** A way to a coordinator that passes on only so many bytes of each connection, and counts them. */
async function relay(t, target, limit = Infinity) {
  const state = { url: '', bytes: 0 };
  const server = createServer((socket) => {
    const onward = connect(Number(new URL(target).port), '127.0.0.1');
    let left = limit;
    socket.on('data', (chunk) => {
      const passed = chunk.subarray(0, left);
      left -= passed.length;
      state.bytes += passed.length;
      onward.write(passed);
    });
    onward.pipe(socket);
    socket.on('error', () => {}).on('close', () => onward.destroy());
    onward.on('error', () => socket.destroy());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => void server.close());
  state.url = `127.0.0.1:${server.address().port}`;
  return state;
}

/** An import whose sender stalls half-way. */
async function stalled(t, collection, client = admin) {
  const { request, response } = client.open('POST', route(collection, `filename=a.xml&totalBytes=${whole.length}`));
  t.teardown(() => void request.destroy());
  response.catch(() => {});
  request.write(whole.subarray(0, whole.length / 2));
  return { job: await underWay(collection), request, response };
}

const unbrokenReply = await admin.ok('POST', route('unbroken'), whole);
const unbroken = await checksumOf('unbroken');

t.test('an import is a job, which every coordinator shows', async (t) => {
  t.match(unbrokenReply, { imported: 294, skipped: 6, complete: true });
  const progress = { imported: 294, skippedBy: { namespace: 6 }, done: whole.length, unit: 'bytes', complete: true };
  t.match(await other.ok('GET', `/v1/jobs/${unbrokenReply.jobId}`), { kind: 'import-wiki', state: 'done', progress });
  t.equal(await other.outcome('GET', '/v1/jobs/no.such'), '404 not found');
  t.match(await other.outcome('POST', `/v1/jobs/${unbrokenReply.jobId}/cancel`), /^409 .* it is done/);
  t.match(await other.outcome('POST', route('again', `jobId=${unbrokenReply.jobId}`), whole), /^409 there is a job/);
});

t.test('backups and reindexes are jobs, and a failure shows in its job', async (t) => {
  await admin.ok('POST', '/v1/fts-reindex', { collection: 'unbroken' });
  await admin.ok('GET', '/v1/backup?to=nightly');
  await admin.send('POST', route('junk'), 'no dump');
  t.match((await other.ok('GET', '/v1/jobs?limit=3')).jobs, [
    { collection: 'junk', state: 'failed', error: /not a MediaWiki dump/ },
    { kind: 'backup', label: 'nightly', state: 'done', progress: { done: 2, total: 2, unit: 'shards' } },
    { kind: 'fts-reindex', state: 'done', progress: { done: 294 } },
  ]);
  t.match(await other.ok('GET', '/v1/jobs?state=failed&kind=import-wiki'), { total: 1 });
});

t.test('a cancelled backup leaves no file, and a cancelled restore changes nothing', async (t) => {
  await admin.ok('POST', route('newer'), thirds[0]);
  const calls = { backup: ['GET', '/v1/backup?to=never'], restore: ['POST', '/v1/restore', { from: 'nightly' }] };
  for (const [kind, call] of Object.entries(calls)) {
    // Neither can end while the worker is paused.
    void worker.signal('SIGSTOP');
    const outcome = admin.outcome(...call);
    const running = async () => (await other.ok('GET', `/v1/jobs?kind=${kind}&state=running`)).jobs[0];
    t.match(await other.ok('DELETE', `/v1/jobs/${(await eventually('it runs', running)).id}`), { cancelling: true });
    void worker.signal('SIGCONT');
    t.match(await outcome, /^409 job \w+ was cancelled/);
  }
  t.same(readdirSync(join(folder, 'shoal-data/backups')), ['nightly']);
  t.match(await checksumOf('newer'), { documentCount: 98 });
});

t.test('another coordinator cancels an import, and goes on with the rest of the file', async (t) => {
  const { job, response } = await stalled(t, 'cancelled');
  t.match(job, { label: 'a.xml', progress: { total: whole.length } });
  t.match(await other.outcome('POST', route('cancelled', `resume=${job.id}`), whole), /^409 .* still running/);
  await other.ok('POST', `/v1/jobs/${job.id}/cancel`);
  t.match(await readReply(await response), { status: 409, body: { error: /was cancelled/ } });
  const { state, resumeOffset: offset } = await other.ok('GET', `/v1/jobs/${job.id}`);
  t.equal(state, 'cancelled');

  const resume = (more) => ['POST', route('cancelled', `resume=${job.id}&${more}`), whole.subarray(offset)];
  t.match(await other.outcome(...resume('offset=1')), `with offset=${offset}`);
  t.match(await other.outcome(...resume(`offset=${offset}&namespaces=1`)), 'it had namespaces=0');
  t.match(await other.ok(...resume(`offset=${offset}`)), { imported: 294, skipped: 6, complete: true });
  t.same(await checksumOf('cancelled'), unbroken);

  await admin.ok('POST', '/v1/delete-collection', { collection: 'cancelled' });
  t.match(await other.outcome(...resume(`offset=${offset}`)), 'deleted or restored');
});

t.test('an import fails when its collection is deleted under it', async (t) => {
  const { request, response } = await stalled(t, 'deleted');
  await admin.ok('POST', '/v1/delete-collection', { collection: 'deleted' });
  request.end(whole.subarray(whole.length / 2));
  t.match(await readReply(await response), { status: 409, body: { error: /deleted or replaced during the import/ } });
  t.equal((await jobsOf('deleted'))[0].resumeOffset, undefined);
});

t.test('a caller sees only jobs on what it may read, and cancels only those on what it may write', async (t) => {
  const { job } = await stalled(t, 'private');
  const [reader, stranger] = await Promise.all([
    admin.newUser('reader', { private: 'read' }),
    admin.newUser('stranger', { elsewhere: 'read write' }),
  ]);
  t.match(await reader.ok('GET', '/v1/jobs'), { total: 1, jobs: [{ id: job.id }] });
  t.equal(await reader.outcome('DELETE', `/v1/jobs/${job.id}`), '403 forbidden');
  t.same(await stranger.ok('GET', '/v1/jobs'), { jobs: [], total: 0 });
  for (const method of ['GET', 'DELETE'])
    t.equal(await stranger.outcome(method, `/v1/jobs/${job.id}`), '404 not found');
});

t.test('a caller who may only write sees its own imports and no others, and so can resume', async (t) => {
  await admin.ok('POST', route('dropbox'), dumpOf(pages.slice(0, 1)));
  const writer = await admin.newUser('writer', { dropbox: 'write' });
  const { job } = await stalled(t, 'dropbox', writer);
  t.match(await writer.ok('GET', '/v1/jobs'), { total: 1, jobs: [{ id: job.id }] });
  await writer.ok('DELETE', `/v1/jobs/${job.id}`);
  const { resumeOffset } = await eventually('it has stopped', async () =>
    (await writer.ok('GET', '/v1/jobs?state=cancelled')).jobs.at(0),
  );
  await writer.ok('POST', route('dropbox', `resume=${job.id}&offset=${resumeOffset}`), whole.subarray(resumeOffset));
  t.same(await checksumOf('dropbox'), unbroken);
});

t.test("a split dump's keys go as in the whole, in whatever order its parts arrive", async (t) => {
  for (const part of [2, 1, 0]) await admin.ok('POST', route('backwards', `dumpId=d&part=${part}`), thirds[part]);
  t.same(await checksumOf('backwards'), unbroken);
  const shared = await runShoal(importInto('shared', files, '--coordinators', `${url},${otherUrl}`, '--json'), login);
  t.match(JSON.parse(shared.stdout), { imported: 294, skipped: 6, complete: true });
  t.same(await checksumOf('shared'), unbroken);
  t.equal(new Set((await jobsOf('shared')).map(({ coordinator }) => coordinator)).size, 2);
  t.match(await admin.ok('POST', route('shared'), whole), { unchanged: 294 });
});

t.test('--max-pages counts across files, and --resume passes over those that are done', async (t) => {
  const run = async (...flags) => (await runShoal(importInto('some', files, '-s', url, ...flags), login)).stdout;
  t.match(await run('--max-pages', '150'), /^Imported 150 pages/);
  t.match(await run('--resume'), /^Imported 294 pages/);
  t.same(
    (await jobsOf('some')).map(({ label }) => label),
    ['part10.xml', 'part2.xml', 'part2.xml', 'part1.xml'],
  );
  t.same(await checksumOf('some'), unbroken);
});

/** Kills the command when some of the file is stored, and runs it again. Resolves to the bytes that it sent then. */
async function killAndResume(t, collection, path, limit) {
  const { child, ended } = startShoal(importInto(collection, [path], '-s', (await relay(t, url, limit)).url), login);
  await underWay(collection);
  child.kill('SIGKILL');
  await ended;
  const counting = await relay(t, otherUrl);
  t.match(await runShoal(importInto(collection, [path], '-s', counting.url, '--resume'), login), {
    code: 0,
    stderr: /^Going on after/,
  });
  return counting.bytes;
}

t.test('an import whose command is killed half-way is resumed, and ends as an unbroken one', async (t) => {
  t.ok((await killAndResume(t, 'killed', file, whole.length / 2)) < whole.length);
  t.same(await checksumOf('killed'), unbroken);
});

const real = testData('wiki/enwiki.xml.bz2');
t.test('so does that of a real dump, from the middle of its one bz2 stream', { skip: real.skip }, async (t) => {
  await admin.ok('POST', '/v1/import-wiki?collection=enwiki&lang=en', readFileSync(real.path));
  await killAndResume(t, 'enwiki-killed', real.path, 1_000_000);
  t.same(await checksumOf('enwiki-killed'), await checksumOf('enwiki'));
});

t.test('when a coordinator is killed its jobs show that, and another goes on with its file', async (t) => {
  const { job: orphan } = await stalled(t, 'orphan', admin.at(doomedUrl));
  const doomed = await relay(t, doomedUrl, whole.length / 2);
  const { ended } = startShoal(importInto('handed', [file], '--coordinators', `${doomed.url},${url}`), login);
  await underWay('handed');
  await coordinators[2].signal('SIGKILL');
  t.match(await ended, { code: 0, stdout: /^Imported 294 pages/, stderr: /Another coordinator goes on/ });
  t.same(await checksumOf('handed'), unbroken);
  t.match(await other.ok('GET', `/v1/jobs/${orphan.id}`), { state: 'interrupted', error: /has stopped/ });
});

t.test('a coordinator that is stopped ends its jobs first', async (t) => {
  const { job } = await stalled(t, 'stopped', other);
  t.match(await coordinators[1].signal('SIGTERM'), { code: 0 });
  t.match(await admin.ok('GET', `/v1/jobs/${job.id}`), { state: 'interrupted', error: /server is stopping/ });
});

t.test('a thousand newer imports push out one that has ended, and none that is still to be resumed', async (t) => {
  const connection = await Connection.open({ servers: [nats.address] }, 'test', console);
  t.teardown(() => connection.close());
  const store = new JobStore(connection);
  const old = await store.find(unbrokenReply.jobId);
  await store.save({ ...old, id: 'broken', state: 'failed' });
  for (let first = 0; first < 1000; first += 50) {
    await Promise.all(Array.from({ length: 50 }, (_, n) => store.save({ ...old, id: `job-${first + n}` })));
  }
  await store.forgetOld();
  t.equal((await admin.ok('GET', '/v1/jobs?state=done&kind=import-wiki')).total, 1000);
  t.match(await admin.ok('GET', '/v1/jobs/broken'), { resumeOffset: Number });
  t.equal(await admin.outcome('GET', `/v1/jobs/${old.id}`), '404 not found');
});
