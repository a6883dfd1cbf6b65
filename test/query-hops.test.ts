import { GroupedThread } from '../services/worker/dist/threads/call-groups.js';
import t from 'tap';
import { TestShard, put } from '../packages/shard/test/test-shard.ts';
import { ReadPath } from '../services/coordinator/dist/cluster/read-path.js';
import { CandidateSearch } from '../services/coordinator/dist/search/candidates.js';
import { runSearch } from '../services/coordinator/dist/search/query.js';
import { createStopSignal } from '../services/worker/dist/threads/stop-signal.js';
import { textQueryOf } from './support/plain-search.ts';

/* A coordinator's steps over two real shards and their search threads, with no NATS, so a write can fall between two hops. */

const SEARCH_THREAD = new URL('../services/worker/dist/threads/search-thread.js', import.meta.url);
const shards = new Map(['a', 'b'].map((name) => [name, new TestShard()]));
const threads = new Map([...shards.keys()].map((name) => [name, new GroupedThread(SEARCH_THREAD, {}, () => {})]));
await Promise.all([...threads].map(([name, thread]) => thread.call('open', name, shards.get(name).folder)));
t.teardown(async () => {
  for (const [name, thread] of threads) {
    await thread.call('close', name);
    await thread.close();
    await shards.get(name).destroy();
  }
});

const collection = {
  name: 'reef',
  id: 'reef',
  shards: [...shards.keys()].map((id, place) => ({ id, firstHash: place * 2 ** 31, workers: [id] })),
};

/** `beforeHop` is called with the number of each message to shard a, from 1. */
async function search(words, { k = 10, beforeHop = () => {} } = {}) {
  const hops = [];
  const call = async (worker, method, request) => {
    if (worker === 'a') beforeHop(hops.push(method));
    if (method === 'fetch') return threads.get(worker).call('fetch', request);
    return [(await threads.get(worker).call('query', request, createStopSignal(30_000), [])).reply];
  };
  const cluster = {
    retryStale: (attempt) => attempt().catch((error) => (error.code === 'stale' ? attempt() : Promise.reject(error))),
    find: async () => collection,
    catalog: { onCollectionChange() {} },
    monitor: { isUp: () => true, isServing: () => true },
    workers: { call, tell: (worker, method, request) => void threads.get(worker).call(method, request) },
  };
  const reads = new ReadPath(cluster);
  const candidates = new CandidateSearch(cluster, reads, undefined);
  const text = { query: textQueryOf({ query: words }), k, filter: [] };
  const found = await runSearch(
    { reads, settings: { searchTimeoutMs: 30_000 } },
    { collection: 'reef' },
    {},
    async (query) => {
      const { text: hits } = await candidates.gather(query, { text, attach: query.attaching(true, { page: k }) });
      const documents = await query.documents(hits, true);
      return hits.map(({ score }, rank) => ({ key: documents[rank].key, content: documents[rank].content, score }));
    },
  );
  return { hops, found, keys: found.map(({ key }) => key) };
}

const numbered = (count, make) => Array.from({ length: count }, (_, n) => make(n, String(n).padStart(2, '0')));
const filled = (word, fillers) => word + ' filler'.repeat(fillers);

for (const [name, shard] of shards) {
  const odd = name === 'b' ? 1 : 0;
  shard.apply(
    put(
      ...numbered(30, (n, digits) => ({ key: `even-${digits}${name}`, content: filled('kelp', 2 * n + odd) })),
      ...numbered(30, (_, digits) => ({ key: `tie-${digits}${name}`, content: 'krill' })),
      ...numbered(12, (n, digits) => ({ key: `skew-${digits}${name}`, content: filled('coral', n + 40 * odd) })),
    ),
  );
}

t.test('a query that was never asked before takes one hop, documents included', async (t) => {
  const { hops, keys } = await search('kelp');
  t.strictSame(hops, ['query']);
  t.strictSame(keys, numbered(5, (_, digits) => [`even-${digits}a`, `even-${digits}b`]).flat());
});

t.test('ties beyond what the shards returned are settled by a second hop', async (t) => {
  const { hops, keys } = await search('krill', { k: 3 });
  t.strictSame(hops, ['query', 'query']);
  t.strictSame(keys, ['tie-00a', 'tie-00b', 'tie-01a']);
});

t.test('after a write between those hops, the scores are those of the collection with the write', async (t) => {
  const write = (hop) => hop === 2 && shards.get('a').apply(put({ key: 'a-tie', content: 'krill' }));
  const { found, keys } = await search('krill', { k: 3, beforeHop: write });
  t.equal(keys[0], 'a-tie');
  t.strictSame(found, (await search('krill', { k: 3 })).found);
});

t.test('a shard with more than its share of the page is asked for the documents that it left out', async (t) => {
  const { hops, keys } = await search('coral');
  t.strictSame(hops, ['query', 'fetch']);
  t.strictSame(
    keys,
    numbered(10, (_, digits) => `skew-${digits}a`),
  );
});

t.test(
  'a hit that is replaced before it is read is searched for again, on snapshots that writes cannot reach',
  async (t) => {
    const replace = (hop) => {
      if (hop % 2 === 0) shards.get('a').apply(put({ key: `skew-${hop === 2 ? '09' : '10'}a`, content: 'gone' }));
    };
    const { hops, found } = await search('coral', { beforeHop: replace });
    t.strictSame(hops, ['query', 'fetch', 'query', 'fetch']);
    t.match(found[9], { key: 'skew-10a', content: filled('coral', 10) });
  },
);

t.test('searches that wait for a thread together each get their own answer', async (t) => {
  const queries = numbered(60, (n) => ['kelp', 'krill', 'coral'][n % 3]);
  const alone = [];
  for (const words of queries.slice(0, 3)) alone.push(await search(words));
  t.strictSame(
    await Promise.all(queries.map((words) => search(words))),
    numbered(60, (n) => alone[n % 3]),
  );
});
