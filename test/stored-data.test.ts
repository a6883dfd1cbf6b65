import { copyFileSync, existsSync, readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { extract } from 'tar';
import { AUTH_ON, Client } from './support/accounts.ts';
import { answersOf, settled } from './support/cluster-checks.ts';
import { Server, scratchFolder } from './support/server.ts';
import { repository } from './support/test-data.ts';

// Each folder was made by `write-fixtures.ts` in the formats of its time, and is never changed afterwards.
const fixtures = join(repository, 'test/fixtures');
const withoutVersion = (key, value) => (key === 'version' ? undefined : value);
const ranking = (answers) =>
  JSON.parse(answers, withoutVersion).map((hits) => hits.map(({ document, ...hit }) => [document ?? hit, hit.score]));

for (const name of readdirSync(fixtures).filter((each) => each.startsWith('formats-'))) {
  const expected = ranking(readFileSync(join(fixtures, name, 'answers.json'), 'utf8'));
  const featuresFile = join(fixtures, name, 'features.json');
  const features = existsSync(featuresFile) ? JSON.parse(readFileSync(featuresFile, 'utf8')) : [];

  async function holdsEverything(t, server) {
    await settled(server);
    t.strictSame(ranking(await answersOf(server, 'notes')), expected);
    const { collections } = await server.ok('/v1/stats');
    t.hasStrict(
      collections.find(({ name }) => name === 'notes'),
      { documentCount: 41, revisionCount: 2 },
    );
    for (const { path, body, reply } of features) t.hasStrict(await server.ok(path, body), reply, path);
    t.strictSame(
      await server.keys('/v1/fts', { collection: 'notes', query: 'sea "Häuser"', lang: 'de', mode: 'simple' }),
      ['Haus'],
    );
    t.match(await server.ok('/v1/synonyms?collection=notes'), { synonyms: { stroll: ['walk'] } });
    t.match(await server.ok('/v1/collection-config?collection=notes'), { config: { description: 'Kept', shards: 2 } });
    t.hasStrict(await server.fill('notes', { k1: 'changed', fresh: 'added' }), { added: 1, updated: 1 });
    t.match(await server.ok('/v1/cluster/verify', {}), { ok: true });
  }

  t.test(`a data folder and a backup in ${name} open whole`, async (t) => {
    const data = scratchFolder(t);
    await extract({ file: join(fixtures, name, 'data.tar.gz'), cwd: data });
    const server = await Server.start(t, { data, env: { SHOAL_BACKUPS: data } });
    await holdsEverything(t, server);
    copyFileSync(join(fixtures, name, 'backup.db'), join(data, 'backup.db'));
    await server.ok('/v1/restore', { from: 'backup.db', accounts: features.length > 0 });
    await holdsEverything(t, server);
    if (features.length === 0) return;

    await server.stop();
    Object.assign(server.env, AUTH_ON);
    await server.start();
    const reader = await new Client(server.url).login('reader', 'a fixture');
    t.match(await reader.ok('GET', '/v1/vector-stats'), {
      collections: { kept: { embedded_documents: 1 }, notes: undefined },
    });
  });
}
