import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { scratchFolder } from '../../../test/support/server.ts';
import { Given } from '../dist/given-settings.js';

const config = join(scratchFolder(t), 'shoal.yaml');
const read = (content, flags = {}, environment = {}) => {
  writeFileSync(config, content);
  return new Given({ config, ...flags }, environment).settings;
};

t.test('a flag wins over the environment, and that over the file', async (t) => {
  const file = 'database:\n  path: from-file\n  mode: read\nhttp:\n  addr: ":1"\nfts_default_lang: de\n';
  t.match(read(file), { data: 'from-file', mode: 'read', host: '0.0.0.0', port: 1, ftsDefaultLang: 'de' });
  t.match(read(file, {}, { MDDB_ADDR: '[::1]:2', SHOAL_MODE: 'wr' }), { host: '::1', port: 2, mode: 'wr' });
  t.match(read(file, {}, { MDDB_ADDR: 'a:2', MDDB_HTTP_PORT: '3' }), { host: 'a', port: 3 });
  t.match(read(file, { db: 'flag', httpAddr: 'b:4' }, { SHOAL_PATH: 'variable' }), {
    data: 'flag',
    host: 'b',
    port: 4,
  });
  t.equal(new Given({}, { MDDB_CONFIG: config }).settings.data, 'from-file');
});

t.test('a file as people save it gives what a clean one does, and values stay as typed', async (t) => {
  const clean = '# réglages\nnats:\n  user: no\n  password: 0123\nreplicas: 2\nbackups:\n';
  const expected = read(clean);
  t.match(expected, { natsUser: 'no', natsPassword: '0123', replicas: 2, backups: undefined });
  const utf16 = Buffer.from(`\ufeff${clean}`, 'utf16le');
  for (const saved of [`\ufeff${clean}`, clean.replaceAll('\n', '\r\n'), utf16, Buffer.from(utf16).swap16()]) {
    t.strictSame(read(saved), expected);
  }
  t.strictSame(read('# nothing yet\n'), new Given({}, {}).settings);
  t.equal(read('nats: [nats://a, nats://b]').nats, 'nats://a,nats://b');
});

t.test('a wrong file stops the start, naming the key or the line, and never a secret', async (t) => {
  t.throws(() => read('http:\n  port: many'), /^http.port in .* must be a whole number from 0 to 65535, not "many"/);
  t.throws(() => read('replcas: 2'), /^replcas in .* is not a setting of Shoal/);
  t.throws(() => read('http_port: 1\nhttp: {port: 2}'), /is given twice/);
  t.throws(() => read('addr: unix:/run/shoal'), /must be host:port/);
  for (const deep of [`mode: ${'['.repeat(20_000)}`, `mode:\n${'- '.repeat(20_000)}a\nport: 1`])
    t.throws(() => read(deep), {
      code: 'invalid',
      message: /^the settings file \S+ (nests too deeply|is not valid YAML)/,
    });
  t.throws(() => read('- a'), /must hold lines of the form/);
  t.throws(
    () => read('mode: wr\nnats_password: hush: hush'),
    /^the settings file \S+ is not valid YAML at line 2: [a-z ]+$/,
  );
  for (const mark of '!&*')
    t.throws(
      () => read(`mode: wr\nnats_password: ${mark}hush\n`),
      /starts with !, & or \* at line 2: put it in quotes$/,
    );
  t.throws(() => new Given({ config: `${config}.gone` }, {}), /cannot be read: ENOENT/);
});
