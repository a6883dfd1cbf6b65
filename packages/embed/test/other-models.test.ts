import { once } from 'node:events';
import { createReadStream, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { dirname, join } from 'node:path';
import t from 'tap';
import { nativeParts } from '../../../test/support/native.ts';
import { scratchFolder } from '../../../test/support/server.ts';
import { ModelDirectory, OpenModels, fetchModel, loadLocalModel } from '../dist/index.js';
import { tokensOf } from '../dist/local/tokens.js';

const native = await nativeParts();
const files = await fetchModel(native.modelCache);
const pinned = await loadLocalModel({ native, threads: 1 });
const load = (model, changes = {}) => loadLocalModel({ native: { ...native, ...changes }, threads: 1 }, model);
const dot = (a, b) => a.reduce((sum, x, d) => sum + x * b[d], 0);

/** The pinned weights, described as another model. */
function folderOf(name, descriptions) {
  const folder = join(scratchFolder(t), name);
  mkdirSync(join(folder, 'onnx'), { recursive: true });
  symlinkSync(files.weights, join(folder, 'onnx/model.onnx'));
  symlinkSync(files.tokenizer, join(folder, 'tokenizer.json'));
  for (const [file, value] of Object.entries(descriptions)) {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    writeFileSync(join(folder, file), `\ufeff${JSON.stringify(value)}`);
  }
  return folder;
}

t.test("a folder's own prompts and window are used", async (t) => {
  const model = await load(
    folderOf('mine', {
      'sentence_bert_config.json': { max_seq_length: 16 },
      'config_sentence_transformers.json': { prompts: { query: 'ask: ', document: 'tell: ' } },
    }),
  );
  t.same(await model.embed(['kelp'], 'query'), await pinned.embed(['ask: kelp']));
  t.equal(model.maxTokens, 12);
  const fish = (count) => 'fish '.repeat(count);
  const [fits, long] = await model.embedPassages([fish(12), fish(13)]);
  t.same(fits, await pinned.embed([`tell: ${fish(12)}`]));
  t.match(long, { tooLong: true });
});

t.test('pooling is by the folder, and a model whose files have changed is refused', async (t) => {
  const folder = folderOf('mine', {
    '1_Pooling/config.json': { pooling_mode_cls_token: true, pooling_mode_mean_tokens: false },
  });
  const first = await load(folder);
  const text = 'This is an example sentence';
  const likeness = dot(await first.embed([text]), await pinned.embed([text]));
  t.ok(likeness > 0.2 && likeness < 0.9);
  writeFileSync(join(folder, '1_Pooling/config.json'), '{"pooling_mode_max_tokens": true}');
  await t.rejects(new OpenModels({ native, threads: 1 }).get(first.identity), {
    message: /not those that made the stored/,
  });
});

t.test('a model that cannot be run as it is meant to says why', async (t) => {
  await t.rejects(load(scratchFolder(t)), { code: 'unavailable', message: /needs tokenizer\.json/ });
  await t.rejects(load('text-embedding-3-small'), { message: /neither owner\/name/ });
  const dense = folderOf('mine', { 'modules.json': [{ type: 'sentence_transformers.models.Dense' }] });
  await t.rejects(load(dense), { message: /layers after pooling/ });
});

t.test("a model is fetched by name once, and gets its family's prefixes", async (t) => {
  const folder = folderOf('served', { 'config.json': { max_position_embeddings: 128 } });
  const asked = [];
  const hub = createServer((request, response) => {
    asked.push(request.url);
    const path = join(folder, request.url.replace('/someone/e5-small-v2/resolve/v1/', ''));
    if (existsSync(path)) createReadStream(path).pipe(response);
    else response.writeHead(404).end();
  });
  await once(hub.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => hub.close().closeAllConnections());
  process.env.HF_ENDPOINT = `http://127.0.0.1:${hub.address().port}`;
  const cache = { modelCache: scratchFolder(t) };
  const model = await load('someone/e5-small-v2@v1', cache);
  t.same(await model.embed(['kelp'], 'query'), await pinned.embed(['query: kelp']));
  t.match(model, { maxTokens: 124, identity: { dimensions: 384 } });
  asked.length = 0;
  t.same((await load('someone/e5-small-v2@v1', cache)).identity, model.identity);
  t.same(asked, []);
  await t.rejects(load('someone/absent', cache), { code: 'unavailable', message: /404.*Check the model's name/ });
});

t.test("a tokenizer that is not BERT's is run on whole texts, with its own special tokens", async (t) => {
  const definition = {
    ...JSON.parse(readFileSync(files.tokenizer, 'utf8')),
    pre_tokenizer: { type: 'WhitespaceSplit' },
  };
  definition.post_processor.single.shift();
  const { tokens, before, after } = tokensOf(definition);
  t.same([before, after], [[], [102]]);
  t.same(tokens.encode('fish boat net', 2), [3869, 4049]);
  t.equal(tokens.count('fish boat net'), 3);
});

t.test('texts go only to the config that a model came from, or to one that offers that very model', async (t) => {
  const own = { id: 'own', provider: 'openai', model: 'newer', apiUrl: 'http://own.invalid' };
  const other = { id: 'other', provider: 'openai', model: 'third', apiUrl: 'http://other.invalid' };
  const find = (...configs) =>
    new ModelDirectory({ embeddingProvider: 'none' }, () => ({ configs, defaultId: 'other' })).find({
      provider: 'openai',
      model: 'older',
      dimensions: 8,
      config: 'own',
    });
  t.match(find(other, own), { model: 'older', dimensions: 8, apiUrl: own.apiUrl });
  t.equal(find(other), undefined);
  t.match(find({ ...other, model: 'older' }), { apiUrl: other.apiUrl });
});
