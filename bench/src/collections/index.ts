import { once } from 'node:events';
import { request, type IncomingMessage } from 'node:http';
import { json } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { median } from '../comparison.js';
import { watchMemory } from '../dumps/memory.js';
import { RunningServer, type BenchDocument } from '../running-server.js';

export interface CollectionBenchOptions {
  scratch: string;
  documents: BenchDocument[];
  /** The large collection has the documents this many times. */
  times: number;
}

const COLLECTIONS = ['small', 'large'] as const;
const REQUESTS = 200;
const FIRST_SECOND = 1_600_000_000;
const YEAR = 365 * 86_400;
/** Documents that share a value of `group`. */
const GROUP = 100;

/** Each gives the fields of its n-th request. */
const PAGES: Record<string, (n: number) => object> = {
  'by id': () => ({}),
  'key, ascending': () => ({ sort: 'key', asc: true }),
  'key, descending': () => ({ sort: 'key' }),
  'addedAt, ascending': () => ({ sort: 'addedAt', asc: true }),
  'addedAt, descending': () => ({ sort: 'addedAt' }),
  'updatedAt, ascending': () => ({ sort: 'updatedAt', asc: true }),
  'updatedAt, descending': () => ({ sort: 'updatedAt' }),
  'updatedAt, offset 1,000': () => ({ sort: 'updatedAt', offset: 1000 }),
  'key, a tenth matches': () => ({ sort: 'key', filterMeta: { tenth: ['3'] } }),
  'updatedAt, two keys': () => ({ sort: 'updatedAt', filterMeta: { tenth: ['3', '4'], third: ['1'] } }),
  [`key, ${GROUP} match, never the same filter`]: (n) => ({ sort: 'key', filterMeta: { group: [String(n)] } }),
  'key, a tenth matches, never the same filter': (n) => ({ sort: 'key', filterMeta: { tenth: ['3', `none ${n}`] } }),
};

/** NDJSON with times that do not follow the order of writing, as in a collection that has moved in. */
function* linesOf(documents: BenchDocument[], times: number): Generator<string> {
  let lines = '';
  for (let n = 0; n < times * documents.length; n++) {
    const { key, content } = documents[n % documents.length];
    const addedAt = FIRST_SECOND + ((n * 7919) % YEAR);
    const meta = { tenth: [String(n % 10)], third: [String(n % 3)], group: [String(Math.floor(n / GROUP))] };
    const stamps = { addedAt, updatedAt: addedAt + ((n * 104_729) % YEAR) };
    lines += `${JSON.stringify({ key: `${key}-${Math.floor(n / documents.length)}`, lang: 'en', meta, contentMd: content, ...stamps })}\n`;
    if (n % 500 === 0) {
      yield lines;
      lines = '';
    }
  }
  yield lines;
}

async function post({ url }: RunningServer, path: string, body: Iterable<string>): Promise<IncomingMessage> {
  const outgoing = request(url + path, { method: 'POST' });
  const [[response]] = (await Promise.all([once(outgoing, 'response'), pipeline(body, outgoing)])) as [
    [IncomingMessage],
    void,
  ];
  if (response.statusCode !== 200) throw new Error(`${path} gave ${JSON.stringify(await json(response))}`);
  return response;
}

async function timed(work: () => Promise<unknown>): Promise<number> {
  const started = performance.now();
  await work();
  return performance.now() - started;
}

function row(name: string, ...cells: string[]): void {
  console.log(`  ${name.padEnd(46)}${cells.map((cell) => cell.padStart(12)).join('')}`);
}

/** The two collections take turns, so that whatever else the machine does weighs on both. */
async function compare(
  server: RunningServer,
  path: string,
  name: string,
  fields: (n: number) => object,
  requests: number,
): Promise<void> {
  const times: number[][] = [[], []];
  for (let n = 0; n <= requests; n++) {
    for (const [side, collection] of COLLECTIONS.entries()) {
      times[side].push(await timed(() => server.call(path, { collection, ...fields(n) })));
    }
  }
  const [small, large] = times.map((each) => median(each.slice(1)));
  row(
    name,
    small.toFixed(2),
    large.toFixed(2),
    (large / small).toFixed(2),
    ...times.map(([first]) => first.toFixed(0)),
  );
}

async function measureExport(
  server: RunningServer,
  collection: string,
  format: string,
  documents: number,
): Promise<void> {
  const before = watchMemory()();
  const peak = watchMemory();
  let [bytes, lines] = [0, 0];
  const ms = await timed(async () => {
    const response = await post(server, '/v1/export', [JSON.stringify({ collection, format })]);
    for await (const chunk of response as AsyncIterable<Buffer>) {
      bytes += chunk.length;
      for (let at = chunk.indexOf(10); at >= 0; at = chunk.indexOf(10, at + 1)) lines++;
    }
  });
  if (format === 'ndjson' && lines !== documents) throw new Error(`${lines} of ${documents} documents were exported`);
  const megabytes = [bytes, before, peak()].map((each) => (each / 1e6).toFixed(0));
  row(`${format}, ${collection}`, ((1000 * documents) / ms).toFixed(0), ...megabytes);
}

/** Pages, aggregates and exports of a corpus and of several times as much, through HTTP and the cluster. */
export function benchCollections({ scratch, documents, times }: CollectionBenchOptions): Promise<void> {
  const counts = [documents.length, times * documents.length];
  return RunningServer.use({ scratch, flags: ['--workers', '2'], embedding: false }, async (server) => {
    for (const [side, collection] of COLLECTIONS.entries()) {
      const ms = await timed(async () => {
        const lines = linesOf(documents, side === 0 ? 1 : times);
        const { added } = (await json(await post(server, `/v1/import?collection=${collection}`, lines))) as {
          added: number;
        };
        if (added !== counts[side]) throw new Error(`${added} of ${counts[side]} documents were imported`);
      });
      console.log(
        `${collection}: ${counts[side]} documents, imported at ${((1000 * counts[side]) / ms).toFixed(0)} a second`,
      );
    }

    console.log('\nA page of 50 with its total, in ms: the median, and the first request, which builds the index');
    row('', ...COLLECTIONS, 'ratio', 'first small', 'first large');
    for (const [name, fields] of Object.entries(PAGES)) await compare(server, '/v1/search', name, fields, REQUESTS);
    const counted = { facets: ['tenth'], histograms: [{ field: 'addedAt' }] };
    await compare(server, '/v1/aggregate', 'aggregate: a facet and a histogram', () => counted, 10);

    console.log("\nExport, with the memory of all the server's processes, less mapped files");
    row('', 'documents/s', 'MB sent', 'MB before', 'MB at peak');
    for (const format of ['ndjson', 'zip']) {
      for (const [side, collection] of COLLECTIONS.entries())
        await measureExport(server, collection, format, counts[side]);
    }
  });
}
