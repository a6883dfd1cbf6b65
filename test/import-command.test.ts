import { mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import t from 'tap';
import { runShoal, startShoal } from '../packages/cli/test/run-shoal.ts';
import { TIDES, TIDES_MARKDOWN } from '../packages/convert/test/support/files.ts';
import { Server, scratchFolder } from './support/server.ts';

const server = await Server.start(t, { workers: 1, shards: 2 });

function folderOf(t, files, root = scratchFolder(t)) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), content);
  }
  return root;
}

async function runImport(...args) {
  const { code, stdout, stderr } = await runShoal(['import', ...args, '--server', server.url, '--json']);
  return { code, stderr, ...JSON.parse(stdout || '{}') };
}

const get = (collection, key, lang = 'en') => server.ok('/v1/get', { collection, key, lang });
const keysOf = (collection) => server.keys('/v1/search', { collection });

t.test(
  'a folder is mirrored: keys are paths, unchanged files are skipped, and only its own documents go',
  async (t) => {
    const files = {
      'index.md': 'one',
      'Sea "é"/Tides.DOCX': TIDES.docx,
      'old.txt': 'old',
      'bad.pdf': 'no',
      'a.png': '',
      '.git/x.md': '',
    };
    const root = folderOf(t, files);
    symlinkSync(root, join(root, 'loop'));
    await server.fill('docs', { manual: 'added by hand' });
    const first = await runImport('docs', root);
    t.hasStrict(first, { code: 1, added: 3, failed: 1, skippedBy: { hidden: 1, '.png': 1 } });
    t.match(first, { errors: [`${root}/bad.pdf: it is not the .pdf file`], stderr: /Importing: / });
    t.equal((await get('docs', 'sea-"é"/tides')).contentMd, TIDES_MARKDOWN);

    const other = await runImport('docs', folderOf(t, { 'index.md': 'another' }), '--delete');
    t.match(other, { code: 0, added: 1, deleted: 0, warnings: [/another source had the key index/] });

    for (const name of ['old.txt', 'bad.pdf']) rmSync(join(root, name));
    folderOf(t, { 'index.md': 'two', 'old.md': 'renamed' }, root);
    t.hasStrict(await runImport('docs', root, '--delete'), { code: 0, added: 1, updated: 1, unchanged: 1, deleted: 1 });
    t.match(await keysOf('docs'), { length: 5, 0: /^index-/, 1: 'index', 2: 'manual', 3: 'old' });
    t.equal((await get('docs', 'index')).contentMd, 'two');
  },
);

t.test('a named folder may move, new flags are applied, and an empty folder deletes nothing', async (t) => {
  const root = folderOf(t, { 'a/page.md': 'text' });
  await runImport('named', join(root, 'a'), '--source', 'site');
  renameSync(join(root, 'a'), join(root, 'b'));
  t.hasStrict(await runImport('named', join(root, 'b'), '--source', 'site', '--meta', 'team=ops'), {
    added: 0,
    updated: 1,
  });
  t.strictSame((await get('named', 'page')).meta.team, ['ops']);
  await server.request(
    '/v1/update',
    { collection: 'named', key: 'page', lang: 'en', contentMd: 'edited' },
    {},
    'PATCH',
  );
  await runImport('named', join(root, 'b'), '--source', 'site', '--meta', 'team=ops', '--force');
  t.equal((await get('named', 'page')).contentMd, 'text');
  t.match(await runImport('named', scratchFolder(t), '--source', 'site', '--delete'), {
    code: 1,
    errors: [/nothing was deleted/],
  });
  t.strictSame(await keysOf('named'), ['page']);
});

t.test('CSV and NDJSON are imported in batches, and each row that fails is named by its line', async (t) => {
  const rows = Array.from({ length: 2500 }, (_, at) => `${at};café ${at};${at === 2400 ? 'x'.repeat(99) : 'fr'}`);
  const root = folderOf(t, {
    'list.CSV': Buffer.from(
      `\ufeffOur list\r\nsku;about;lang\r\n${rows.join('\r\n')}\r\n;no key;\r\n0;again;fr`,
      'utf16le',
    ),
    'more.jsonl': '{"sku":"j","about":"json","tag":"x"}\n',
  });
  const paths = [join(root, 'list.CSV'), join(root, 'more.jsonl')];
  const result = await runImport('rows', ...paths, '--key-column', 'sku', '--text-column', 'about');
  t.hasStrict(result, { code: 1, added: 2500, updated: 1, failed: 2 });
  t.match(result.errors.sort(), [/list.CSV: line 2403: lang is 99 bytes/, /line 2503: its key is empty/]);
  t.match(result.warnings, [/line 2504 has the key of line 3/]);
  t.equal((await get('rows', '2499', 'fr')).contentMd, 'café 2499');
  t.strictSame((await get('rows', 'j')).meta, { tag: ['x'] });

  const { child, ended } = startShoal(
    ['import', 'rows', '-', '--format', 'ndjson', '-s', server.url],
    {},
    { stdio: 'pipe' },
  );
  child.stdin.end('{"key":"piped","text":"a"}');
  t.match(await ended, { code: 0, stdout: /^Imported into rows in .* s: 1 added\.\n$/ });
});

t.test('by default a server refuses to import from a loopback address, even its own', async (t) => {
  const { status, body } = await server.request('/v1/import-url', {
    collection: 'c',
    lang: 'en',
    url: `${server.url}/health`,
  });
  t.match([status, body.error], [400, /loopback.*SHOAL_ALLOW_PRIVATE_TARGETS/]);
});

t.test('a mistyped path, or a flag with nothing to act on, stores nothing', async (t) => {
  const file = join(folderOf(t, { 'a.md': 'a' }), 'a.md');
  t.match(await runImport('none', file, `${file}x`), {
    code: 1,
    stderr: /a.mdx cannot be read: there is no such file/,
  });
  t.match(await runImport('none', file, '--delete'), { code: 1, stderr: /--delete mirrors a folder/ });
  t.strictSame(await keysOf('none'), []);
});
