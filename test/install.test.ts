import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { promisify } from 'node:util';
import t from 'tap';
import { eventually, scratchFolder } from './support/server.ts';
import { repository } from './support/test-data.ts';

const TSC = createRequire(import.meta.url).resolve('typescript/bin/tsc');

/** The expected errors show that the types are there, and have not fallen back to `any`. */
const PROGRAM = `
import { ShoalClient, ShoalClientError, type Replies } from 'shoal/client';

export async function best(url: string): Promise<string> {
  const shoal = new ShoalClient({ url });
  await shoal.health();
  // @ts-expect-error
  const refusal: unknown = await shoal.keywordSearch({ collection: 'sea' }).catch((error) => error);
  if (!(refusal instanceof ShoalClientError) || refusal.code !== 'invalid') throw refusal;
  const reply: Replies['hybridSearch'] = await shoal.hybridSearch({
    collection: 'sea',
    query: 'animals that make their own light',
  });
  // @ts-expect-error
  void reply.hits;
  return reply.results[0].document.key;
}`;

const manifestOf = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));

t.test('every package and service is bundled, and none names a third party', async (t) => {
  const workspaces = ['packages', 'services']
    .flatMap((group) => readdirSync(join(repository, group)).map((name) => join(repository, group, name)))
    .filter((folder) => existsSync(join(folder, 'package.json')))
    .map(manifestOf);
  const names = workspaces.map(({ name }) => name).sort();
  t.same(manifestOf(repository).bundleDependencies, names);
  const needed = workspaces.flatMap(({ dependencies = {} }) => Object.keys(dependencies));
  t.same(
    needed.filter((name) => !names.includes(name)),
    [],
  );
});

t.test('installed from its tarball, with an empty cache, it imports and searches with every native part', async (t) => {
  const scratch = realpathSync(scratchFolder(t));
  const project = join(scratch, 'my project');
  mkdirSync(project);
  writeFileSync(join(project, 'package.json'), '{ "private": true }');
  const env = {
    ...process.env,
    NODE_OPTIONS: '',
    NODE_PATH: '',
    XDG_CACHE_HOME: join(scratch, 'cache'),
    SHOAL_EMBEDDING_PROVIDER: 'local',
  };
  const run = async (program, args, cwd = project) => (await promisify(execFile)(program, args, { cwd, env })).stdout;

  // Without scripts, so that dist/ is not rebuilt under the other tests.
  const packed = await run('npm', ['pack', '--ignore-scripts', '--json', '--pack-destination', scratch], repository);
  const [{ filename }] = JSON.parse(packed);
  await run('npm', ['install', join(scratch, filename), '--prefer-offline', '--no-audit', '--no-fund']);

  const shoal = join(project, 'node_modules/.bin/shoal');
  const server = spawn(shoal, ['serve', '--port', '0'], { cwd: project, env });
  const ended = once(server, 'close');
  t.teardown(() => (server.kill(), ended));
  let output = '';
  for (const stream of [server.stdout, server.stderr]) stream.on('data', (text) => (output += text));
  await eventually('it listens or ends', () => /listening on \S+\n/.test(output) || server.exitCode !== null, 400_000);
  t.notMatch(output, /warning:|error:/);
  const url = /listening on (\S+)/.exec(output)[1];
  t.match(await (await fetch(`${url}/panel/sample.xml`)).text(), /^<mediawiki/, 'the panel is built');

  await run(shoal, [
    'import-wiki',
    'sea',
    'node_modules/shoal/samples/wiki.xml',
    '--skip-redirects',
    '--wait',
    '-s',
    url,
  ]);
  const query = ['hybrid-search', 'sea', '-q', 'animals that make their own light', '--json', '-s', url];
  const search = async (...flags) => JSON.parse(await run(shoal, [...query, ...flags]));
  const [best] = (await search()).results;
  t.equal(best.document.key, 'bioluminescence');
  t.ok(best.ftsScore > 0 && best.vectorScore > 0);

  const byGraph = await eventually('the graphs are built', async () => {
    const reply = await search('--vector-algorithm', 'hnsw');
    return reply.vectorAlgorithm === 'hnsw' && !reply.warnings?.length && reply;
  });
  t.equal(byGraph.results[0].document.key, 'bioluminescence');

  writeFileSync(join(project, 'search.mts'), PROGRAM);
  const compile = [TSC, 'search.mts', '--strict', '--skipDefaultLibCheck', '--target', 'es2022'];
  const tsc = (...flags) => run(process.execPath, [...compile, ...flags]);
  await tsc('--module', 'preserve', '--moduleResolution', 'bundler', '--noEmit');
  await tsc('--module', 'nodenext');
  env.SHOAL_URL = url;
  const program = `import { best } from './search.mjs'; console.log(await best(process.env.SHOAL_URL));`;
  t.equal(await run(process.execPath, ['--input-type=module', '-e', program]), 'bioluminescence\n');

  server.kill();
  t.same(await ended, [0, null]);
});
