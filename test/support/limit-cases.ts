import { setTimeout as sleep } from 'node:timers/promises';
import { readReply } from './accounts.ts';

/** One request that brings `n` of what a limit counts. */
export interface LimitCase {
  send(client, n: number): Promise<{ status: number; text: string }>;
  /** The limit is tried at this setting, since its default takes too long to reach. */
  lowered?: number;
  /** How far below the limit the request that passes stays, where `n` is not all that counts. */
  margin?: number;
  /** The multiple of the limit that is far above. */
  far?: number;
  /** Past it, the reply is a success that names it. */
  warns?: true;
  /** The status of a request that the limit lets through. */
  passes?: number;
  /** The status past it, if that is neither 400 nor 413. */
  refuses?: number;
}

export const times = (n, make) => Array.from({ length: n }, (_, i) => make(i));
export const x = (n) => 'x'.repeat(n);
/** Words that no stemmer joins. */
export const word = (i) => `w${i}`;
export const post = (path, fields) => (client, n) => client.send('POST', path, fields(n));
const add = (fields) =>
  post('/v1/add', (n) => ({ collection: 'sizes', key: 'one', lang: 'en', contentMd: 'text', ...fields(n) }));
const fts = (fields) => post('/v1/fts', (n) => ({ collection: 'small', query: 'fox', ...fields(n) }));
const list = (fields) => post('/v1/search', (n) => ({ collection: 'small', ...fields(n) }));
const configure = (name) => (client, n) => client.send('PUT', '/v1/collection-config', { collection: name, [name]: n });

/** Fills a collection of its own with `n` documents, and then reads it. */
const among = (name, document, read) => async (client, n) => {
  const collection = `${name}-${n}`;
  const documents = times(n, (i) => ({ key: word(i), lang: 'en', contentMd: 'fox', ...document(i) }));
  await client.ok('POST', '/v1/add-batch', { collection, documents });
  return read(client, collection);
};
const searching = (fields) => (client, collection) => client.send('POST', '/v1/fts', { collection, ...fields });

/** Streams a body without saying its length, and stops when the reply comes. */
async function streamBody(client, path, start, bytes, headers = {}) {
  const { request, response } = client.open('POST', path, headers);
  let answered = false;
  const answer = response.finally(() => (answered = true));
  const spaces = Buffer.alloc(1 << 20, ' ');
  request.write(start);
  for (let left = bytes - start.length; left > 0 && !answered; left -= spaces.length) {
    await Promise.race([answer, new Promise((sent) => request.write(spaces.subarray(0, left), sent))]);
  }
  request.end();
  return readReply(await answer).finally(() => request.destroy());
}

export const LIMIT_CASES: Record<string, LimitCase> = {
  bodyBytes: { send: (client, n) => streamBody(client, '/v1/search', '{"collection":"small"}', n), far: 100 },
  bodyValues: { send: post('/v1/search', (n) => `{"collection":"small","x":[${'[],'.repeat(n - 6)}[]]}`), far: 5 },
  bodyPauseMs: {
    lowered: 1500,
    margin: 1400,
    async send(client, n) {
      const { request, response } = client.open('POST', '/v1/search');
      request.write('{"collection":');
      await Promise.race([response, sleep(n, undefined, { ref: false })]);
      request.end('"small"}');
      return readReply(await response);
    },
  },
  publicBodyBytes: { send: (client, n) => streamBody(client, '/v1/auth/login', '{}', n), far: 10_000, passes: 400 },

  accountNameBytes: { send: post('/v1/auth/groups', (n) => ({ name: x(n) })), passes: 201 },
  passwordBytes: { send: post('/v1/auth/register', (n) => ({ username: 'wordy', password: x(n) })) },
  descriptionBytes: { send: post('/v1/auth/api-key', (n) => ({ description: x(n) })) },
  accountBytes: {
    send: post('/v1/auth/groups', (n) => ({ name: 'all', members: times(n / 16, (i) => `${i}`.padStart(15, 'u')) })),
    margin: 256,
    passes: 201,
  },

  documentBytes: { send: add((n) => ({ contentMd: 'quokka'.padStart(n) })), far: 3 },
  metaBytes: { send: add((n) => ({ meta: { tag: [x(n)] } })), margin: 32 },
  collectionNameBytes: { send: add((n) => ({ collection: x(n) })) },
  keyBytes: { send: add((n) => ({ key: x(n) })) },
  langBytes: { send: add((n) => ({ lang: x(n) })) },
  dimensions: { send: add((n) => ({ collection: 'wide', vector: times(n, () => 1) })) },
  batchDocuments: {
    lowered: 2000,
    send: post('/v1/add-batch', (n) => ({
      collection: 'batch',
      documents: times(n, (i) => ({ key: word(i), lang: 'en' })),
    })),
  },

  queryBytes: { send: fts((n) => ({ query: 'fox'.padStart(n) })) },
  queryTerms: { send: fts((n) => ({ query: times(n, word).join(' ') })), far: 8 },
  queryNesting: { send: fts((n) => ({ query: `${'('.repeat(n)}fox${')'.repeat(n)}`, mode: 'boolean' })), far: 900 },
  queryPatterns: { send: fts((n) => ({ query: times(n, (i) => `${word(i)}*`).join(' '), mode: 'wildcard' })) },
  expandedWords: { send: fts((n) => ({ query: times(n, (i) => `word${i}`).join(' '), fuzzy: 1 })), warns: true },
  queryFields: { send: fts((n) => ({ facets: times(n, word) })) },
  fragments: { send: fts((n) => ({ highlight: { fragments: n } })) },
  fragmentSize: { send: fts((n) => ({ highlight: { fragmentSize: n } })) },
  timeoutMs: { send: fts((n) => ({ timeoutMs: n })) },
  results: { send: fts((n) => ({ limit: n })) },
  filterBytes: { send: fts((n) => ({ filterMeta: { tag: [x(n)] } })), margin: 32 },
  page: { send: list((n) => ({ limit: n })) },
  listing: { send: list((n) => ({ offset: n })) },

  expansions: {
    lowered: 100,
    send: among('expansions', (i) => ({ contentMd: word(i) }), searching({ query: 'w*', mode: 'wildcard' })),
  },
  completions: {
    lowered: 100,
    margin: 1,
    warns: true,
    send: among(
      'completions',
      (i) => ({ contentMd: word(i) }),
      (client, collection) => client.send('GET', `/v1/autocomplete?collection=${collection}&q=w`),
    ),
  },
  facetValues: {
    lowered: 20,
    send: among('facets', (i) => ({ meta: { tag: [word(i)] } }), searching({ query: 'fox', facets: ['tag'] })),
  },
  replyBytes: {
    lowered: 100_000,
    margin: 1000,
    async send(client, n) {
      const document = { collection: 'reply', key: 'one', lang: 'en' };
      await client.ok('POST', '/v1/add', { ...document, contentMd: 'fox'.padStart(n) });
      return client.send('POST', '/v1/search', document);
    },
  },
  targetCollections: {
    send: post('/v1/cross-search', (n) => ({ queryVector: [1], targetCollections: times(n, () => 'small') })),
  },
  // With no model to ask, that is what the smaller request is refused for.
  labels: { send: post('/v1/classify', (n) => ({ text: 'fox', labels: times(n, word) })), passes: 400 },
  duplicateDocuments: {
    send: post('/v1/find-duplicates', (n) => ({ collection: 'small', mode: 'exact', maxDocs: n })),
  },
  duplicateBytes: {
    lowered: 160,
    send: (client, n) =>
      among(
        'duplicates',
        (i) => ({ vector: [1, i] }),
        (_, collection) => client.send('POST', '/v1/find-duplicates', { collection }),
      )(client, n / 8),
  },
  eventStreams: {
    lowered: 3,
    refuses: 503,
    async send(client, n) {
      const streams = times(n, () => client.open('GET', '/v1/events?collection=small'));
      const responses = await Promise.all(streams.map(({ request, response }) => (request.end(), response)));
      const refused = responses.find(({ statusCode }) => statusCode !== 200);
      const reply = refused ? await readReply(refused) : { status: 200, text: '' };
      for (const response of responses) response.on('error', () => {}).destroy();
      return reply;
    },
  },
  embeddingConfigs: {
    lowered: 2,
    passes: 201,
    async send(client, n) {
      let reply;
      for (const id of times(n, word)) {
        const config = { id, name: id, provider: 'ollama', model: 'unused', apiUrl: client.url };
        reply = await client.send('POST', '/v1/embedding-configs', config);
      }
      return reply;
    },
  },

  wordListBytes: {
    send: post('/v1/stopwords', (n) => ({
      collection: 'lists',
      words: times(n / 32, (i) => `${i}`.padStart(31, 'w')),
    })),
    margin: 16 * 1024,
  },
  schemaBytes: {
    send: post('/v1/schema/set', (n) => ({ collection: 'lists', schema: { properties: { tag: { enum: [x(n)] } } } })),
    margin: 64,
  },
  patternSize: {
    send: post('/v1/schema/set', (n) => ({ collection: 'lists', schema: { properties: { tag: { pattern: x(n) } } } })),
    margin: 8,
  },
  shards: { send: configure('shards'), lowered: 3 },
  replicas: { send: configure('replicas'), lowered: 1 },
};
