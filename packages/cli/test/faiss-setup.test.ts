import { once } from 'node:events';
import { chmodSync, cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { delimiter, dirname, join } from 'node:path';
import t from 'tap';
import { create } from 'tar';
import { nativeParts } from '../../../test/support/native.ts';
import { createSetupContext } from '../dist/setup/context.js';
import { findFaiss, prepareFaiss, testFaiss } from '../dist/setup/faiss/index.js';

const built = (await nativeParts()).faiss.path;

function setEnvironment(t, variables) {
  const before = { ...process.env };
  Object.assign(process.env, variables);
  t.teardown(() => {
    for (const name of Object.keys(variables)) delete process.env[name];
    Object.assign(process.env, before);
  });
}

/** An empty cache, no compiler, and a local stand-in for the host of faiss-node's binaries. */
async function machine(t) {
  const root = t.testdir({ bin: {} });
  const archive = join(root, 'prebuilt.tar.gz');
  const server = createServer((request, response) => {
    if (readdirSync(root).includes('prebuilt.tar.gz')) response.end(readFileSync(archive));
    else response.writeHead(404).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close());
  const proxies = [
    'npm_config_proxy',
    'npm_config_https_proxy',
    'http_proxy',
    'HTTP_PROXY',
    'https_proxy',
    'HTTPS_PROXY',
  ];
  setEnvironment(t, {
    ...Object.fromEntries(proxies.map((name) => [name, ''])),
    CXX: join(root, 'bin', 'c++'),
    PATH: [join(root, 'bin'), process.env.PATH].join(delimiter),
    npm_config_download: `http://127.0.0.1:${server.address().port}/prebuilt.tar.gz`,
  });
  const lines = [];
  const release = join(root, 'build', 'Release');
  return {
    lines,
    context: createSetupContext((line) => lines.push(line), join(root, 'a cache, $with: "marks"')),
    install(name, script) {
      writeFileSync(join(root, 'bin', name), `#!/bin/sh\n${script}\n`);
      chmodSync(join(root, 'bin', name), 0o755);
    },
    publish(fill) {
      mkdirSync(release, { recursive: true });
      fill(release);
      create({ file: archive, cwd: root, sync: true, gzip: { level: 1 } }, ['build']);
    },
  };
}

t.test('the addon that set-up made passes its self-test, and is found again without work', async (t) => {
  await t.resolves(testFaiss(built));
  const lines = [];
  const context = createSetupContext((line) => lines.push(line));
  t.equal(findFaiss(context), built);
  t.equal(await prepareFaiss(context), built);
  t.same(lines, []);
});

t.test('with no way to get faiss, the error gives each cause and the way out, and nothing is left', async (t) => {
  const { context } = await machine(t);
  await t.rejects(
    prepareFaiss(context),
    /no C\+\+ compiler.*prebuilt binary \(.*No prebuilt binaries.*libfaiss-dev.*shoal setup/,
  );
  t.equal(findFaiss(context), undefined);
  t.same(readdirSync(join(context.cache, 'faiss')), []);
});

t.test("a failing package source is named by apt's own words", async (t) => {
  const { context, install } = await machine(t);
  install('c++', '[ "$1" = --version ]');
  install('apt-get', 'case "$*" in --version) ;; *update) echo "E: no mirror" >&2; exit 100;; *) exit 100;; esac');
  await t.rejects(prepareFaiss(context), /1\.7\.3 or later is not installed.*Debian's packages \(E: no mirror\)/);
});

t.test('a binary that fails its self-test is not kept', async (t) => {
  const { context, publish } = await machine(t);
  publish((release) => writeFileSync(join(release, 'faiss-node.node'), 'not a library'));
  await t.rejects(prepareFaiss(context), /prebuilt binary \(.*faiss-node\.node/);
  t.equal(findFaiss(context), undefined);
});

t.test('without a compiler the prebuilt binary serves, and the user is told that it is slower', async (t) => {
  const { context, publish, lines } = await machine(t);
  publish((release) => cpSync(dirname(built), release, { recursive: true }));
  t.equal(await prepareFaiss(context), findFaiss(context));
  t.match(lines.at(-1), /ready, from faiss-node's prebuilt binary.*slower/);
});
