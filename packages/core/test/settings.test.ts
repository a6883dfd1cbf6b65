import t from 'tap';
import { readSettings } from '../dist/index.js';

t.test('a flag wins over SHOAL_, and that over MDDB_', async (t) => {
  const environment = { SHOAL_HTTP_PORT: '2', MDDB_HTTP_PORT: '3' };
  t.equal(readSettings({ port: '0' }, environment).port, 0);
  t.equal(readSettings({}, environment).port, 2);
  t.equal(readSettings({}, { ...environment, SHOAL_HTTP_PORT: '' }).port, 3);
  t.match(readSettings({}, {}), { port: 11023, host: '127.0.0.1', embeddingProvider: 'local' });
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
