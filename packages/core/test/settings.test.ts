import t from 'tap';
import { defaultWorkers, readSettings } from '../dist/index.js';

t.test('a flag wins over SHOAL_, and that over MDDB_', async (t) => {
  const environment = { SHOAL_HTTP_PORT: '2', MDDB_HTTP_PORT: '3' };
  t.equal(readSettings({ port: '0' }, environment).port, 0);
  t.equal(readSettings({}, environment).port, 2);
  t.equal(readSettings({}, { ...environment, SHOAL_HTTP_PORT: '' }).port, 3);
  t.match(readSettings({}, {}), { port: 11023, host: '127.0.0.1', embeddingProvider: 'local' });
});

t.test('a new server has a worker for every two cores, up to 8, and one for each replica', async (t) => {
  t.same(
    [1, 2, 3, 4, 9, 64].map((cores) => defaultWorkers(1, cores)),
    [1, 1, 1, 2, 4, 8],
  );
  t.equal(defaultWorkers(3, 2), 3);
});

t.test('a wrong value names where it came from', async (t) => {
  t.throws(() => readSettings({ workers: '0' }, {}), {
    message: '--workers must be a whole number from 1 to 64, not "0"',
  });
  t.throws(
    () => readSettings({}, { MDDB_EMBEDDING_PROVIDER: 'magic' }),
    /^MDDB_EMBEDDING_PROVIDER must be one of local/,
  );
});
