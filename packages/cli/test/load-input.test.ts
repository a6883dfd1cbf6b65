import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import t from 'tap';
import { scratchFolder } from '../../../test/support/server.ts';
import { planLoad } from '../dist/load/plan.js';
import { readQueryFile } from '../dist/load/query-file.js';
import { ReplyReader } from '../dist/load/reply-reader.js';

t.test('a query file gives the same queries however it was saved', async (t) => {
  const folder = scratchFolder(t);
  const read = async (name, content) => {
    writeFileSync(join(folder, name), content);
    return readQueryFile(join(folder, name), () => undefined);
  };
  const queries = ['"deep sea"', 'café, crème', 'squid'];
  const files = {
    'plain.txt': queries.join('\n'),
    'notepad.txt': `\ufeff${queries.join(' \r\n\r\n')}\r\n`,
    'powershell.txt': Buffer.from(`\ufeff${queries.join('\r\n')}`, 'utf16le'),
    'windows.txt': Buffer.from(queries.join('\r\n'), 'latin1'),
    'log.gz': gzipSync(queries.join('\n')),
    'lines.jsonl': queries.map((query) => JSON.stringify({ query, tags: [] })).join('\n'),
    'beir.txt': queries.map((text, _id) => JSON.stringify({ _id, text })).join('\n'),
    'array.json': JSON.stringify(queries, undefined, 2),
    'wrapped.json': JSON.stringify({ queries: queries.map((query) => ({ query })) }, undefined, 2),
    'ids.tsv': queries.map((query, n) => `q${n}\t${query}`).join('\n'),
    'counts.txt': `Query\tCount\n${queries.map((query) => `${query}\t3`).join('\n')}`,
    'export.csv':
      'Searches in May\nDay,Search term,Hits\nMonday,"""deep sea""",3\nMonday,"café, crème",2\n,,\nMonday,squid,1',
    'excel.csv': '\ufeffsep=;\r\nid;query\r\n1;"""deep sea"""\r\n2;café, crème\r\n3;squid\r\n',
    'column.csv': 'query\n"""deep sea"""\ncafé, crème\nsquid',
    'bare.csv': '1,"""deep sea"""\n2,"café, crème"\n3,squid',
    'topics.txt': queries.map((query, n) => `<top>\n<num> Number: ${n}\n<title> ${query}\n</top>`).join('\n'),
  };
  for (const [name, content] of Object.entries(files)) t.same(await read(name, content), queries, name);
  t.same(await read('odd.txt', '[solved] crash\n{path}\ntext'), ['[solved] crash', '{path}', 'text']);
  await t.rejects(read('empty.txt', '\n \n'), /holds no queries/);
  await t.rejects(read('broken.jsonl', '{"query":"a"}\n{"title":"b"}'), /broken.jsonl:2: expected a query/);
});

t.test('flags that contradict each other, or would do nothing, are refused', async (t) => {
  const cases = [
    [{ mix: new Map([['write', 1]]) }, /writes only to a collection named for that/],
    [{ fill: 10 }, /give --scratch/],
    [{ concurrency: 4, rate: 10 }, /closed loop, and takes no --rate/],
    [{ findRate: true }, /give --max-p99/],
    [{ rate: 0 }, /--rate must be above 0/],
    [{ duration: 0 }, /--duration must be from 1/],
    [{ mix: new Map([['get', 1]]), queries: 'log.txt' }, /would use --queries/],
    [{ fields: new Map([['vector', {}]]) }, /not in the mix/],
  ];
  for (const [options, why] of cases) t.throws(() => planLoad('sea', options), why);
});

t.test('a reply reads the same wherever its bytes are cut', async (t) => {
  const replies = [
    ['HTTP/1.1 200 OK\r\nContent-Length: 7\r\n\r\n{"a":1}', 200, true],
    ['HTTP/1.1 103 Early\r\n\r\nHTTP/1.1 503 No\r\nconnection: close\r\ncontent-length: 7\r\n\r\n{"a":1}', 503, false],
    ['HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n3;x=y\r\n{"a\r\n4\r\n":1}\r\n0\r\nT: 1\r\n\r\n', 200, true],
    ['HTTP/1.0 200 OK\r\n\r\n{"a":1}', 200, false],
  ] as const;
  for (const [text, status, reusable] of replies) {
    const readings = new Set<string>();
    for (let size = 1; size <= text.length; size++) {
      const reader = new ReplyReader();
      let [reply, at] = [undefined, 0];
      for (; !reply && at < text.length; at += size) reply = reader.push(Buffer.from(text.slice(at, at + size)));
      reply ??= reader.close();
      readings.add([reply.status, reply.start, reply.reusable, at >= text.length].join());
    }
    t.same([...readings], [[status, '{"a":1}', reusable, true].join()]);
  }
  const cut = new ReplyReader();
  t.equal(cut.push(Buffer.from('HTTP/1.1 200 OK\r\ncontent-length: 7\r\n\r\n{')) ?? cut.close(), undefined);
  t.throws(() => new ReplyReader().push(Buffer.from('INFO {}\r\n\r\n')), /not HTTP/);
});
