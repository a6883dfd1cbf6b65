import t from 'tap';
import { nativeParts } from '../../../test/support/native.ts';
import { loadLocalModel } from '../dist/index.js';

const native = await nativeParts();
const model = await loadLocalModel({ native, threads: 1 });
const long = Array.from({ length: 400 }, (_, i) => `fish ${i}`).join(' ');
const row = (vectors, i) => vectors.slice(i * 384, (i + 1) * 384);
const dot = (a, b) => a.reduce((sum, x, i) => sum + x * b[i], 0);

t.test('vectors match the Python tokenizers and onnxruntime, mean-pooled over a window of 256', async (t) => {
  const expected = [
    ['This is an example sentence', [0.067657, 0.063496, 0.048713, 0.079305]],
    ['Crème brûlée in 東京!', [0.081418, -0.008247, 0.018265, -0.040356]],
    [long, [-0.044728, -0.009097, -0.015431, 0.021374]],
  ];
  for (const [text, first] of expected) {
    const vector = await model.embed([text]);
    t.ok(first.every((x, i) => Math.abs(x - vector[i]) < 1e-5));
  }
});

t.test('a vector is the same to the bit in any batch and on any number of threads', async (t) => {
  const texts = [long, '', ...Array.from({ length: 70 }, (_, i) => `reef ${i} ${i % 5 ? '' : 'and its many fish'}`)];
  const together = await (await loadLocalModel({ native, threads: 3 })).embed(texts);
  const alone = new Float32Array(together.length);
  for (const [i, text] of texts.entries()) alone.set(await model.embed([text]), i * 384);
  t.equal(Buffer.compare(Buffer.from(together.buffer), Buffer.from(alone.buffer)), 0);
});

t.test('huge and odd texts give unit vectors', async (t) => {
  const texts = [
    '',
    ' '.repeat(3e6),
    'x'.repeat(3e6),
    '.'.repeat(3e6),
    '\ud800 a \udc00',
    '\0',
    'constructor __proto__',
  ];
  const vectors = await model.embed(texts);
  texts.forEach((_, i) => t.ok(Math.abs(dot(row(vectors, i), row(vectors, i)) - 1) < 1e-5));
  t.equal((await model.embed([])).length, 0);
});

t.test('the last token within maxTokens counts, and the next does not', async (t) => {
  const filler = 'fish '.repeat(model.maxTokens - 1);
  t.equal(model.countTokens(`${filler}boat`), model.maxTokens);
  const vectors = await model.embed([`${filler}boat`, `${filler}boat net`, `${filler}net`]);
  t.same(row(vectors, 0), row(vectors, 1));
  t.notSame(row(vectors, 0), row(vectors, 2));
});

t.test("tokens are counted as the model's own tokenizer counts them", async (t) => {
  t.equal(model.countTokens('Crème brûlée, İzmir ışık ΟΔΟΣ'), 17);
  t.equal(model.countTokens('東京の天気予報 한국어 किताब 😀 𠀀x'), 23);
});
