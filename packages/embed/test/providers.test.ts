import { bytesToFloats } from '@shoal/core';
import t from 'tap';
import { KEY, ProviderStandIn, errorBody, vectorOf } from '../../../test/support/provider-stand-in.ts';
import { chunkMarkdown } from '../../analysis/dist/chunker.js';
import { OpenModels, VectorCache, embedDocuments, rowsOf, unitVector } from '../dist/index.js';

const standIn = await ProviderStandIn.start(t);
const MODELS = { openai: 'text-embedding-3-large', voyage: 'voyage-3-large', ollama: 'nomic-embed-text' };

function open(provider, changes = {}, timeoutMs = 60_000) {
  standIn.requests = [];
  standIn.meddle = undefined;
  return new OpenModels({ timeoutMs }).get({
    ...standIn.config(provider, MODELS[provider]),
    dimensions: 256,
    ...changes,
  });
}

const expected = (model, text) => unitVector(vectorOf(model.identity.model, text, model.identity.dimensions));
const documents = (...contents) => contents.map((content, serial) => ({ serial, content }));
const numbered = (count) => Array.from({ length: count }, (_, n) => `text ${n}`);
const failing = (provider, status, message, headers?) => ({ status, headers, body: errorBody(provider, message) });
const isExact = (model, texts, vectors) =>
  vectors.length === texts.length &&
  texts.every((text, n) => expected(model, text).every((x, d) => x === vectors[n][d]));

for (const provider of ['openai', 'voyage', 'ollama']) {
  t.test(provider, async (t) => {
    t.test('each text gets its own vector, in requests that keep to the limits', async (t) => {
      const model = await open(provider);
      const texts = [...numbered(2100), ...numbered(220).map((text) => `${text} ${'東'.repeat(500)}`), 'half \ud83d'];
      t.ok(isExact(model, texts, await model.embedPassages(texts)));
      t.same(
        standIn.requests.filter(({ status }) => status !== 200),
        [],
      );
      t.ok(standIn.requests.length <= (provider === 'ollama' ? 80 : 6));
    });

    t.test('a query past the window is cut, and an empty one is no error', async (t) => {
      const model = await open(provider);
      t.equal((await model.embed(['東'.repeat(20_000), ''], 'query')).length, 2 * 256);
    });

    t.test('texts that a reply leaves out are asked for again', async (t) => {
      const model = await open(provider);
      standIn.meddle = ({ input }, { body }) => void (input.length > 2 && (body.data ?? body.embeddings).splice(1, 1));
      t.ok(isExact(model, numbered(9), await model.embedPassages(numbered(9))));
    });

    t.test('a text that is refused, breaks the provider or gets no direction fails alone', async (t) => {
      const model = await open(provider);
      standIn.meddle = ({ input }, { body }) => {
        if (input.some((text) => text.includes('refused'))) return failing(provider, 400, 'special token');
        if (input.some((text) => text.includes('breaks'))) return failing(provider, 500, 'unsupported value: NaN');
        const zero = input.findIndex((text) => text.includes('zero'));
        if (zero < 0) return;
        if (body.embeddings) body.embeddings[zero].fill(0);
        else body.data.find(({ index }) => index === zero).embedding = Array(256).fill(0);
      };
      const results = await embedDocuments(
        model,
        documents('a', 'refused', 'b', 'breaks', 'zero', ' ', 'c'),
        chunkMarkdown,
      );
      t.match(results, [
        { spans: [0, 1] },
        { error: /answered 400: special token/ },
        { spans: [0, 1] },
        { error: /answered 500: unsupported value/ },
        { error: /zero or not finite/ },
        { spans: { length: 0 } },
        { spans: [0, 1] },
      ]);
      t.same(bytesToFloats(results[6].vectors), expected(model, 'c'));
    });

    t.test('a provider that fails on every text blames no document', async (t) => {
      const replies = [400, 403, 500, 503].map((status) => failing(provider, status, 'no'));
      for (const reply of [...replies, { status: 0 }, { status: 200, body: '<html>Sign in</html>' }]) {
        const model = await open(provider);
        standIn.meddle = () => reply;
        await t.rejects(model.embedPassages(numbered(40)), { code: 'unavailable' });
        t.ok(standIn.requests.length <= 4);
      }
      const unknown = open(provider, { model: 'no-such-model' });
      await t.rejects(unknown, { code: 'unavailable', message: /"no-such-model" not found/ });
    });

    t.test('nothing is sent before Retry-After, whether it is seconds or a date', async (t) => {
      for (const after of ['600', new Date(Date.now() + 600_000).toUTCString()]) {
        const model = await open(provider);
        standIn.meddle = () => failing(provider, 429, 'Rate limit reached', { 'retry-after': after });
        for (let n = 0; n < 3; n++) await t.rejects(model.embedPassages(['a']), { message: /429: Rate limit/ });
        t.equal(standIn.requests.length, 1);
      }
    });

    t.test('a provider that says nothing is given up on', async (t) => {
      const model = await open(provider, {}, 50);
      standIn.meddle = () => new Promise(() => {});
      await t.rejects(model.embed(['a']), { code: 'unavailable', message: /did not answer within 50 ms/ });
    });
  });
}

t.test('queries and documents are told apart as each provider asks', async (t) => {
  const sent = async (provider) => {
    const model = await open(provider);
    await model.embed(['kelp'], 'query');
    await model.embedPassages(['kelp']);
    return standIn.requests;
  };
  t.match(await sent('voyage'), [{ input_type: 'query' }, { input_type: 'document' }]);
  t.match(await sent('ollama'), [{ input: ['search_query: kelp'] }, { input: ['search_document: kelp'] }]);
});

t.test('dimensions are sent only to shorten, learnt when unknown, and checked', async (t) => {
  const ada = await open('openai', { model: 'text-embedding-ada-002', dimensions: 1536 });
  t.equal((await ada.embed(['a'])).length, 1536);
  t.match(await open('ollama', { model: 'all-minilm', dimensions: undefined }), { identity: { dimensions: 384 } });
  const fixed = await open('voyage', { model: 'voyage-3' });
  await t.rejects(fixed.embedPassages(['a']), {
    code: 'unavailable',
    message: /does not support specifying dimensions/,
  });
  const model = await open('ollama');
  standIn.meddle = () => ({ status: 200, body: { embeddings: [[1, 2]] } });
  await t.rejects(model.embedPassages(['a']), { code: 'unavailable', message: /2 dimensions, not 256/ });
});

t.test('a passage past a small window is cut again, and nothing of it is lost', async (t) => {
  const model = await open('ollama', { model: 'all-minilm' });
  const content = `${'東京の天気は晴れです。'.repeat(100)}quokka`;
  const [{ spans, vectors }] = await embedDocuments(model, documents(content), chunkMarkdown);
  const passages = spans.flatMap((start, at) => (at % 2 === 0 ? content.slice(start, spans[at + 1]) : []));
  t.equal(passages.join(''), content);
  t.ok(isExact(model, passages, rowsOf(bytesToFloats(vectors), 256)));
});

t.test('a quota smaller than a request is met by smaller requests, and no text is paid for twice', async (t) => {
  const model = await open('voyage');
  const isLarge = (input) => input.join('').length > 30_000;
  standIn.meddle = ({ input }) =>
    isLarge(input) ? failing('voyage', 429, 'too fast', { 'retry-after': '0.01' }) : undefined;
  const texts = numbered(150).map((text) => text + ' reef'.repeat(200));
  let vectors;
  for (let turn = 0; turn < 5 && !vectors; turn++) vectors = await model.embedPassages(texts).catch(() => undefined);
  t.ok(isExact(model, texts, vectors));
  t.equal(standIn.requests.flatMap(({ status, input }) => (status === 200 ? input : [])).length, 150);
});

t.test('no error holds the key, and a redirect is not followed', async (t) => {
  const wrong = await open('openai', { apiKey: 'sk-wrong' });
  await t.rejects(wrong.embed(['a']), { message: /^OpenAI answered 401: it does not accept the key$/ });
  const model = await open('openai');
  standIn.meddle = () => failing('openai', 403, `${KEY} may not`);
  await t.rejects(model.embed(['a']), { message: /^OpenAI answered 403: \*\*\* may not$/ });
  standIn.meddle = () => ({ status: 307, headers: { location: `${standIn.url('voyage')}/embeddings` }, body: {} });
  await t.rejects(model.embed(['a']), { message: /answered 307/ });
  t.same([...new Set(standIn.requests.map(({ provider }) => provider))], ['openai']);
});

t.test(
  'the cache asks once for a text, keeps models apart, forgets failures and stays within its memory',
  async (t) => {
    const cache = new VectorCache(2000);
    const asked = [];
    const get = (key, ...texts) =>
      cache.get({ key, dimensions: 100 }, texts, async (some) => {
        asked.push(...some);
        if (some.includes('bad')) throw new Error('no');
        return some.map((text) => Float32Array.of(text.length));
      });
    t.same(await Promise.all([get('m', 'a', 'bb', 'a'), get('m', 'bb')]), [
      [[1], [2], [1]].map((each) => Float32Array.from(each)),
      [Float32Array.of(2)],
    ]);
    await get('other', 'a');
    for (let n = 0; n < 2; n++) await t.rejects(get('m', 'bad'));
    await get('m', 'c', 'd', 'e');
    await get('m', 'e', 'a');
    t.same(asked, ['a', 'bb', 'a', 'bad', 'bad', 'c', 'd', 'e', 'a']);
  },
);
