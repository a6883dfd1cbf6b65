import { once } from 'node:events';
import { readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import t from 'tap';
import { scratchFolder } from '../../../test/support/server.ts';
import { repository } from '../../../test/support/test-data.ts';
import { createProgram } from '../dist/main.js';
import { runInProcess } from './in-process.ts';
import { refuses, runShoal, startShoal } from './run-shoal.ts';

// What the command line sends and prints, against a server that records requests and gives any reply.

let sent;
let answer = (response) => response.end('{}');
const server = createServer(async (request, response) => {
  const body = await text(request);
  sent = { line: `${request.method} ${request.url}`, body: body && JSON.parse(body), headers: request.headers };
  answer(response);
});
await once(server.listen(0, '127.0.0.1'), 'listening');
t.teardown(() => server.close().closeAllConnections());
const url = `http://127.0.0.1:${server.address().port}`;
const shoal = (args, options?) => runInProcess(['-s', url, ...args], options);
const replyWith = (reply) => (answer = (response) => response.end(JSON.stringify(reply)));

const named = { collection: 'c', key: 'k', lang: 'en' };
const HASH = 'a'.repeat(64);

t.test("each of mddb-cli's commands makes its request, with its defaults", async (t) => {
  const listing = { collection: 'c', sort: 'updatedAt', limit: 50 };
  const cases = [
    ['add c k en -m a=1|2,b=x=y', 'POST /v1/add', { ...named, contentMd: 'in', meta: { a: ['1', '2'], b: ['x=y'] } }],
    ['add c k en --file= --meta=a=1\\,2\\|3,', 'POST /v1/add', { ...named, contentMd: 'in', meta: { a: ['1,2|3'] } }],
    ['get c k en -e a=1|2,b=3 -c', 'POST /v1/get', { ...named, env: { a: '1|2', b: '3' } }],
    ['search c', 'POST /v1/search', listing],
    ['search c --asc=false --filter= -l=-1', 'POST /v1/search', { ...listing, filterMeta: {}, limit: -1 }],
    [
      'search c -f a=1 -S key -al3 -o 2',
      'POST /v1/search',
      { ...listing, filterMeta: { a: ['1'] }, sort: 'key', asc: true, limit: 3, offset: 2 },
    ],
    ['export c', 'POST /v1/export', { collection: 'c', format: 'ndjson' }],
    ['export c -F zip -f a=1', 'POST /v1/export', { collection: 'c', format: 'zip', filterMeta: { a: ['1'] } }],
    ['backup', 'GET /v1/backup', ''],
    ['backup a&b.db', 'GET /v1/backup?to=a%26b.db', ''],
    ['restore a.db', 'POST /v1/restore', { from: 'a.db' }],
    ['stats', 'GET /v1/stats', ''],
    ['vector-stats', 'GET /v1/vector-stats', ''],
    ['truncate c -d', 'POST /v1/truncate', { collection: 'c', keepRevs: 5 }],
    ['truncate c -k 0 --drop-cache=false', 'POST /v1/truncate', { collection: 'c', keepRevs: 0 }],
    ['vector-search c -q -s=1', 'POST /v1/vector-search', { collection: 'c', query: '-s=1', topK: 5 }],
    [
      'vector-search c -q a -k 2 -t 0.5 -f a=1 -c',
      'POST /v1/vector-search',
      { collection: 'c', query: 'a', topK: 2, threshold: 0.5, filterMeta: { a: ['1'] }, includeContent: true },
    ],
    ['vector-reindex c --force=true', 'POST /v1/vector-reindex', { collection: 'c', force: true }],
    ['fts c -q a', 'POST /v1/fts', { collection: 'c', query: 'a', limit: 50 }],
    [
      'import-url c u en --key k -m a=1 --ttl 9',
      'POST /v1/import-url',
      { ...named, url: 'u', meta: { a: ['1'] }, ttl: 9 },
    ],
    ['set-ttl c k en --ttl 0', 'POST /v1/set-ttl', { ...named, ttl: 0 }],
    [
      'webhook register --url u --events a,b --collection c',
      'POST /v1/webhooks',
      { url: 'u', events: ['a', 'b'], collection: 'c' },
    ],
    ['webhook list', 'GET /v1/webhooks', ''],
    ['webhook delete 7', 'POST /v1/webhooks/delete', { id: '7' }],
    ['schema set c {"a":1}', 'POST /v1/schema/set', { collection: 'c', schema: { a: 1 } }],
    ['schema set -c c --schema {"a":1}', 'POST /v1/schema/set', { collection: 'c', schema: { a: 1 } }],
    ['schema get c', 'POST /v1/schema/get?collection=c', ''],
    ['schema delete -c c', 'POST /v1/schema/delete', { collection: 'c' }],
    ['schema list', 'POST /v1/schema/list', ''],
    ['validate c {"a":["1"]}', 'POST /v1/validate', { collection: 'c', meta: { a: ['1'] } }],
    ['validate -c c -m {"a":["1"]}', 'POST /v1/validate', { collection: 'c', meta: { a: ['1'] } }],
    ['login ann secret', 'POST /v1/auth/login', { username: 'ann', password: 'secret' }],
    ['api-key create -d ci -e 9', 'POST /v1/auth/api-key', { description: 'ci', expiresAt: 9 }],
    ['api-key list', 'GET /v1/auth/api-keys', ''],
    [`api-key delete ${HASH}`, `DELETE /v1/auth/api-keys/${HASH}`, ''],
  ];
  const reply = '{"failed" : 0, "n": 1.0e0}\n';
  answer = (response) => response.end(reply);
  for (const [words, line, body] of cases) {
    const result = await shoal([...words.split(' '), '--json'], { input: 'in' });
    t.strictSame([result, sent.line, sent.body], [{ code: 0, stdout: reply, stderr: '' }, line, body], words);
  }
});

t.test('the common flags work in any place, the last wins, and --verbose shows no secret', async (t) => {
  replyWith([]);
  const flags = ['-j', '-v', '-s', url, '--token', 'secret-1', '--api-key', 'secret-2'];
  for (const place of [0, 1, 2]) {
    const words = ['webhook', 'list'].toSpliced(place, 0, ...flags);
    const { stdout, stderr } = await runInProcess(['-s', 'ftp://overridden', ...words]);
    t.equal(stdout, '[]\n');
    t.match(stderr, new RegExp(`^> GET ${url}/v1/webhooks\n< 200 in \\d+ ms\n$`));
    t.same([sent.headers['x-api-key'], sent.headers.authorization], ['secret-2', undefined]);
  }
});

t.test('a wrong command line is one line, and nothing is sent', async (t) => {
  sent = undefined;
  const cases = [
    ['serach c', /Did you mean search/],
    ['get c k', /lang/],
    ['get c k en more', /too many/],
    ['add c k en -f absent.md', /no such file/],
    ['schema get', /give the collection once/],
    ['schema get a -c b', /give the collection once/],
    ['schema set c {', /the schema is not JSON/],
    ['fts c -q a -r price=3', /price>=10/],
    ['user grant ann c reed', /unknown right: reed/],
    ['graphql {a} -V {}', /no GraphQL/],
  ];
  for (const [words, pattern] of cases) refuses(t, await shoal(words.split(' ')), pattern);
  refuses(t, await shoal(['export', 'c', '-F', 'zip'], { terminal: true }), /--output/);
  t.equal(sent, undefined);
});

t.test('a piece of metadata that is left out is told of', async (t) => {
  const { stderr } = await shoal(['add', 'c', 'k', 'en', '-j', '-m', 'title=Hello, world']);
  t.same(sent.body.meta, { title: ['Hello'] });
  t.match(stderr, /^warning: " world"/);
});

t.test('a file gives the same text however it was saved', async (t) => {
  const path = join(scratchFolder(t), 'saved.md');
  for (const bytes of [Buffer.from('Büro\n'), Buffer.from('\ufeffBüro\n'), Buffer.from('\ufeffBüro\n', 'utf16le')]) {
    writeFileSync(path, bytes);
    await shoal(['add', 'c', 'k', 'en', '-j', '-f', path]);
    t.equal(sent.body.contentMd, 'Büro\n');
  }
});

t.test("a terminal gets colour and none of a document's control codes, and a pipe gets exact data", async (t) => {
  const evil = 'a\x1b]0;x\x07\x9b2J\r\u202eb';
  const document = { id: evil, key: evil, lang: evil, meta: { title: [evil], [evil]: [evil] }, contentMd: evil };
  const highlights = [{ text: `${evil} fox`, start: 5, matches: [{ start: 6 + evil.length, end: 9 + evil.length }] }];
  const results = [{ document, score: 1, matchedTerms: [evil], highlights }];
  const reply = { ...document, results, algorithm: evil, warnings: [evil], facets: { [evil]: [{ value: evil }] } };
  replyWith(reply);
  const saved = { ...process.env };
  t.teardown(() => void (process.env = saved));
  Object.assign(process.env, { NO_COLOR: '', TERM: 'xterm' });

  for (const words of ['fts c -q a', 'fts c -q a -j', 'get c k en', 'get c k en -c', 'export c', 'config']) {
    const { code, stdout, stderr } = await shoal(words.split(' '), { terminal: true });
    const ownCodes = ['0', '1', '2', '1;33'].map((style) => `\x1b[${style}m`);
    const rest = [...ownCodes, '\n'].reduce((output, own) => output.replaceAll(own, ''), stdout + stderr);
    t.same([code, /[\p{Cc}\u202e]/u.test(rest)], [0, false], words);
  }
  const search = async (terminal, ...more) => (await shoal(['fts', 'c', '-q', 'a', ...more], { terminal })).stdout;
  t.match(await search(true), ' \x1b[1;33mfox\x1b[0m\n');
  t.match(await search(false), ' **fox**\n');
  t.notMatch((await search(false)).replaceAll('\n', ''), /\p{Cc}/u);
  t.same(JSON.parse(await search(true, '-j')), reply);
  t.equal(await search(false, '-j'), `${JSON.stringify(reply)}\n`);
  t.equal((await shoal(['get', 'c', 'k', 'en', '-c'])).stdout, evil);
  process.env.NO_COLOR = '1';
  t.match(await search(true), ' **fox**\n');
});

t.test('an export that is cut short fails, and leaves the earlier file', async (t) => {
  const folder = scratchFolder(t);
  const path = join(folder, 'c.ndjson');
  writeFileSync(path, 'earlier');
  answer = (response) => response.write('{"key":', () => response.destroy());
  refuses(t, await shoal(['export', 'c', '-o', path]), /connection/);
  t.same([readdirSync(folder), readFileSync(path, 'utf8')], [['c.ndjson'], 'earlier']);
});

t.test('an endless reply ends quietly when the reader closes the pipe', async (t) => {
  answer = (response) => {
    const timer = setInterval(() => response.write('{}\n'), 5);
    response.on('close', () => clearInterval(timer));
  };
  const { child, ended } = startShoal(['export', 'c', '-s', url]);
  child.stdout.once('data', () => child.stdout.destroy());
  t.match(await ended, { code: 0, stderr: /^$/ });
});

t.test('a feed that is followed tells why it is held up', async (t) => {
  const events = [
    'event: stalled\ndata: {"error":"shard c/0 is down"}',
    'event: error\ndata: {"error":"old","status":410}',
  ];
  answer = (response) =>
    response.writeHead(200, { 'content-type': 'text/event-stream' }).end(`${events.join('\n\n')}\n\n`);
  t.match(await shoal(['changes', 'c', '--follow']), { code: 1, stderr: /warning: .*shard c\/0 is down\nerror: old/ });
});

t.test('an import goes on after a 429 and a 503', async (t) => {
  const path = join(scratchFolder(t), 'rows.ndjson');
  writeFileSync(path, '{"key": "a", "text": "b"}');
  const statuses = [429, 503, 200];
  const reply = JSON.stringify({ error: 'busy', added: 1, updated: 0, errors: [] });
  answer = (response) => response.writeHead(statuses.shift()).end(reply);
  t.match(await shoal(['import', 'c', path]), { code: 0, stdout: /1 added/ });
});

t.test("every command's help has examples, and the manual names it", async (t) => {
  const manual = readFileSync(join(repository, 'docs/cli.md'), 'utf8');
  const below = (command, words) =>
    command
      .createHelp()
      .visibleCommands(command)
      .filter((each) => each.name() !== 'help')
      .flatMap((each) => [[...words, each.name()], ...below(each, [...words, each.name()])]);
  for (const words of below(createProgram('0.0.0'), [])) {
    t.match(await runInProcess([...words, '--help']), { code: 0, stdout: /\nExamples:\n/ }, words.join(' '));
    t.match(manual, new RegExp(`\`${words.at(-1)}[ \`]`));
  }
});

t.test("a client command loads none of the server's code", async (t) => {
  const folder = scratchFolder(t);
  const [log, hooks] = [join(folder, 'loaded'), join(folder, 'hooks.mjs')];
  writeFileSync(
    hooks,
    `import { appendFileSync } from 'node:fs';
     import { register } from 'node:module';
     import { isMainThread } from 'node:worker_threads';
     if (isMainThread) register(import.meta.url);
     export function load(url, context, next) {
       appendFileSync(${JSON.stringify(log)}, url + '\\n');
       return next(url, context);
     }`,
  );
  replyWith([]);
  const result = await runShoal(['search', 'c', '-j', '-s', url], {
    NODE_OPTIONS: `--conditions=unbundled --import=${pathToFileURL(hooks)}`,
  });
  t.same(result, { code: 0, stdout: '[]\n', stderr: '' });
  const packages = readFileSync(log, 'utf8').match(/(?<=\/(packages|services|node_modules)\/)[^/]+(?=\/)/g);
  t.same([...new Set(packages)].sort(), ['cli', 'client', 'commander', 'core', 'msgpackr']);
});
