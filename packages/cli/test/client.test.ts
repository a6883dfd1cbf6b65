import { once } from 'node:events';
import { readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import t from 'tap';
import { scratchFolder, Server } from '../../../test/support/server.ts';
import { repository } from '../../../test/support/test-data.ts';
import { runInProcess } from './in-process.ts';
import { refuses, runShoal } from './run-shoal.ts';

const sample = join(repository, 'samples/wiki.xml');

async function standIn(t, answer) {
  const server = createServer(answer);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close().closeAllConnections());
  return { server, url: `http://127.0.0.1:${server.address().port}` };
}

t.test('the version is that of the package, and help has examples', async (t) => {
  const { version } = JSON.parse(readFileSync(join(repository, 'package.json'), 'utf8'));
  t.match(await runShoal(['--version']), { code: 0, stdout: `${version}\n` });
  t.match(await runShoal(['import-wiki', '--help']), { code: 0, stdout: /--server[^]*Examples:/ });
});

t.test('a wrong command line is refused in one line', async (t) => {
  const { server, url } = await standIn(t);
  server.close();
  const shoal = (...args) => runInProcess(['-s', url, ...args]);
  refuses(t, await shoal('hybrid-search', 'sea'), /--query/);
  refuses(t, await shoal('hybrid-search', 'sea', '-q', 'a', '--alpha', 'half'), /--alpha.*a number/);
  refuses(t, await shoal('hybrid-search', 'sea', '-q', 'a', '-f', 'tag'), /key=value/);
  refuses(t, await shoal('hybrid-search', 'sea', '-q', 'a', '-s', 'ftp://localhost'), /http or https/);
  refuses(t, await shoal('import-wiki', 'sea', 'absent.xml'), /absent\.xml.*no such file/);
  refuses(t, await shoal('import-wiki', 'sea', repository), /is a folder/);
  refuses(
    t,
    await runShoal(['import-wiki', 'sea', sample], { SHOAL_SERVER: url }),
    /no server is running.*shoal serve/,
  );
});

t.test('every flag of a search reaches the server, and its text cannot drive the terminal', async (t) => {
  const evil = 'a\x1b[2J\x9b\r\u202eb';
  const document = { key: evil, lang: evil, meta: { title: [evil] }, contentMd: evil };
  const hit = { document, rank: 1, combinedScore: 1, ftsScore: 1, vectorScore: 1, matchedTerms: [evil] };
  const reply = { results: [hit], strategy: evil, searchStats: { durationMs: 1 }, warnings: [evil] };
  let sent;
  const { url } = await standIn(t, async (request, response) => {
    sent = await text(request);
    response.end(JSON.stringify(reply));
  });
  const flags = '-k 3 --strategy rrf --alpha 0 --rrf-k 9 --algorithm tfidf --vector-algorithm hnsw -t 0.5 -c'.split(
    ' ',
  );
  const plain = await runShoal(['-s', url, 'hybrid-search', 'sea', '-q', '-j', ...flags, '-f', 'a=1|2,__proto__=x=y']);
  t.match(JSON.parse(sent), {
    ...{ collection: 'sea', query: '-j', topK: 3, strategy: 'rrf', alpha: 0, rrfK: 9, algorithm: 'tfidf' },
    ...{ vectorAlgorithm: 'hnsw', threshold: 0.5, includeContent: true },
  });
  t.match(sent, '"filterMeta":{"a":["1","2"],"__proto__":["x=y"]}');
  t.match(plain, { code: 0, stderr: /^warning: a/ });
  t.notMatch((plain.stdout + plain.stderr).replaceAll('\n', ''), /[\p{Cc}\u202e]/u);
});

t.test('an answer that comes before the upload ends is shown, and ends the upload', async (t) => {
  const huge = join(scratchFolder(t), 'huge.xml');
  writeFileSync(huge, '');
  truncateSync(huge, 2 ** 36);
  let query;
  const { url } = await standIn(t, (request, response) => {
    query ??= request.url;
    response.writeHead(400).end('{"error":"that is no dump"}');
  });
  const flags = '--lang de --namespaces 0,14 --max-pages 5 --batch-size 2 --skip-fts --skip-embeddings'.split(' ');
  t.match(await runShoal(['import-wiki', 'a&b', huge, '-s', url, ...flags]), { code: 1, stderr: 'that is no dump' });
  t.match(
    query,
    '/v1/import-wiki?collection=a%26b&lang=de&namespaces=0%2C14&skipFts=true&skipEmbeddings=true&maxPages=5&batchSize=2&',
  );
});

t.test('against a real server', async (t) => {
  const server = await Server.start(t, { workers: 1, shards: 2, env: { SHOAL_EMBEDDING_PROVIDER: 'local' } });
  const shoal = (...args) => runShoal([...args, '--server', server.url]);

  await t.test('the sample is imported, embedded and found by meaning', async (t) => {
    t.match(await shoal('import-wiki', 'sea', sample, '--skip-redirects', '--wait'), {
      code: 0,
      stdout: /^Imported 15 pages into sea .*\nSkipped 2 pages: 2 redirects\.\n15 documents embedded/,
    });
    t.match(await shoal('hybrid-search', 'sea', '-q', 'animals that make their own light', '-k', '3'), {
      code: 0,
      stdout: /^3 results.*\n\n 1\. Bioluminescence/,
    });
    const again = await shoal('import-wiki', 'sea', sample, '--skip-redirects', '--json');
    t.match(JSON.parse(again.stdout), { imported: 15, unchanged: 15 });
  });

  await t.test('a dump that is cut short fails, and says what arrived', async (t) => {
    const cut = join(scratchFolder(t), 'cut.xml');
    writeFileSync(cut, readFileSync(sample, 'utf8').split('<title>Orca')[0]);
    t.match(await shoal('import-wiki', 'cut', cut), { code: 1, stdout: /^Imported 4 pages/, stderr: /error: / });
  });

  await t.test("the server's refusal is the command's error", async (t) => {
    refuses(t, await shoal('hybrid-search', 'sea', '-q', 'a', '--strategy', 'best'), /strategy/);
  });
});
