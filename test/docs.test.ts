import { execFile } from 'node:child_process';
import { existsSync, readFileSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { ERROR_STATUS, FORMAT_VERSIONS } from '@shoal/core';
import t from 'tap';
import { PAGE, currentPage } from '../scripts/settings-table.js';
import { ROUTES } from '../services/coordinator/dist/http/routes/index.js';
import { Server, shoal } from './support/server.ts';
import { repository } from './support/test-data.ts';

const pages = [
  'README.md',
  ...readdirSync(join(repository, 'docs')).flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : [])),
];
const read = (...pages) => pages.map((page) => readFileSync(join(repository, page), 'utf8')).join('\n');
const rowsOf = (text) =>
  text.split('\n').map((line) =>
    line
      .split('|')
      .map((cell) => cell.trim())
      .slice(1, -1),
  );
const hasRow = (text, first, second) =>
  rowsOf(text).some((row) => row[0]?.startsWith(first) && (second ?? row[1]) === row[1]);

t.test('the manual has every route, status, setting and format', async (t) => {
  const [api, manual] = [read('docs/api.md'), read(...pages)];
  const lacking = (names, isThere) => [...new Set(names)].filter((name) => !isThere(name));
  const paths = ROUTES.map(({ path }) => path);
  t.strictSame(
    lacking(paths, (path) => new RegExp(`${path}[\`?\\s']`).test(manual)),
    [],
  );
  t.strictSame(
    lacking(Object.values(ERROR_STATUS), (status) => hasRow(api, String(status), undefined)),
    [],
  );
  t.equal(readFileSync(PAGE, 'utf8'), await currentPage(), 'or run node scripts/settings-table.js');
  const formats = read('docs/formats.md');
  t.strictSame(
    lacking(Object.keys(FORMAT_VERSIONS), (name) => hasRow(formats, `\`${name}\``, String(FORMAT_VERSIONS[name]))),
    [],
  );
});

t.test('links and paths in the manual lead somewhere', async (t) => {
  const targets = pages.flatMap((page) => [
    ...Array.from(read(page).matchAll(/\]\((?!http|#)([^)#]+)/g), ([, link]) => join(dirname(page), link)),
    ...Array.from(read(page).matchAll(/`((?:packages|services|test|scripts|bench)\/[\w./-]+)`/g), ([, path]) => path),
  ]);
  t.ok(targets.length > 20);
  t.strictSame(
    targets.filter((target) => !existsSync(join(repository, target))),
    [],
  );
});

t.test('a link to a section leads to its heading', async (t) => {
  const anchorOf = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-');
  const anchorsOf = (page) => Array.from(read(page).matchAll(/^#+ (.*)/gm), ([, heading]) => anchorOf(heading));
  const broken = pages.flatMap((page) =>
    Array.from(read(page).matchAll(/\]\((?!http)([^)#]*)#([^)]+)\)/g))
      .filter(([, file, anchor]) => !anchorsOf(file ? join(dirname(page), file) : page).includes(anchor))
      .map(([link]) => `${page}: ${link}`),
  );
  t.strictSame(broken, []);
});

t.test("the README's first commands give the hits that it shows", async (t) => {
  const server = await Server.start(t, { shards: 2, env: { SHOAL_EMBEDDING_PROVIDER: 'local' } });
  const [, commands, shown] = /```sh\n(npx shoal .*?)\n```.*?```\n(.*?)\n```/s.exec(read('README.md'));
  const env = { ...process.env, NODE_OPTIONS: '', SHOAL_SERVER: server.url };
  const script = commands.replaceAll('npx shoal', '"$0" "$1"');
  const { stdout } = await promisify(execFile)('sh', ['-ec', script, process.execPath, shoal], {
    cwd: repository,
    env,
  });
  const withoutFigures = (text) => text.replace(/\d+\.\d+/g, 'N').replace(/ +/g, ' ');
  const hitsIn = (text) => withoutFigures(text).match(/^ \d\. .*\n score .*/gm);
  t.equal(hitsIn(shown).length, 3);
  t.strictSame(hitsIn(stdout), hitsIn(shown));
});
