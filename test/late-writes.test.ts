import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Catalog, Connection, LogAppender, ShardLog } from '@shoal/bus';
import t from 'tap';
import { Server, eventually } from './support/server.ts';

t.test('a write delayed past the deletion of its collection never reaches the next of that name', async (t) => {
  const server = await Server.start(t, { workers: 2, shards: 1 });
  await server.fill('notes', { early: 'fox' });

  // The private server's port is written down when the server is restarted on it.
  process.kill(server.children(/nats-server/)[0], 'SIGKILL');
  const config = () => readFileSync(join(server.data, 'nats/nats.conf'), 'utf8');
  const [, port, user, password] = await eventually('it is back', () =>
    /port: (\d+).*user: "(\w+)", password: "(\w+)"/s.exec(config()),
  );
  await server.healthy();
  const connection = await Connection.open({ servers: [`127.0.0.1:${port}`], user, password }, 'test', console);
  t.teardown(() => connection.close());
  const catalog = await Catalog.open(connection);
  const oldLog = new ShardLog(connection, catalog.collection('notes').shards[0].id);
  catalog.close();
  const write = (key) => {
    const change = { kind: 'put', documents: [{ key, lang: 'en', meta: [], content: 'fox' }] };
    return new LogAppender(oldLog, () => Promise.reject(new Error('no such log'))).append({
      id: key,
      keepMs: 1000,
      change,
    });
  };
  t.ok(await write('in time'));

  await server.ok('/v1/delete-collection', { collection: 'notes' });
  await server.configure('notes', { shards: 1 });
  await t.rejects(write('late'), /no such log/);
  t.strictSame(await server.keys('/v1/search', { collection: 'notes' }), []);
});
