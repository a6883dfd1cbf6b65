import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import fc from 'fast-check';
import t from 'tap';
import { BlockDecoder } from '../dist/bzip2/block-decoder.js';
import { bunzip } from '../dist/bzip2/bunzip.js';
import { chunksOf, packed, SAMPLES } from './support/dumps.js';

const decoder = new BlockDecoder();

async function unpack(bytes, chunkSize = Infinity) {
  const blocks = [];
  const attempts = [];
  let error;
  const decode = async (range) => {
    const block = decoder.decode(range);
    attempts.push(block.kind);
    return block;
  };
  try {
    for await (const block of bunzip(chunksOf(bytes, chunkSize), 3, decode)) blocks.push(block);
  } catch (thrown) {
    error = thrown;
  }
  return { data: Buffer.concat(blocks), blocks: blocks.length, attempts, error };
}

t.test('each sample unpacks to its bytes, however the input is cut', async (t) => {
  for (const [name, sample] of Object.entries(SAMPLES)) {
    for (const size of [1, 7, Infinity]) {
      const { data, error } = await unpack(packed(name), size);
      t.ok(!error && data.equals(sample), `${name} in chunks of ${size}`);
    }
  }
});

t.test('joined streams unpack as one, empty streams and padding included', async (t) => {
  const names = ['empty', 'runs', 'empty', 'empty', 'blocks', 'periodic', 'empty'];
  const { data, error } = await unpack(Buffer.concat([...names.map(packed), Buffer.alloc(100)]));
  t.equal(error, undefined);
  t.ok(data.equals(Buffer.concat(names.map((name) => SAMPLES[name]))));
});

t.test('the magic number inside a block does not end it', async (t) => {
  const { data, attempts, blocks } = await unpack(packed('false-magic'));
  t.ok(attempts.includes('short'));
  t.equal(blocks, 2);
  t.ok(data.equals(SAMPLES['false-magic']));
});

t.test('a wrong checksum of a block or of a stream is damage', async (t) => {
  const block = packed('first');
  block[10] ^= 1;
  t.match(await unpack(block), { blocks: 0, error: { code: 'invalid', message: /byte 4: the block .* checksum/ } });
  const stream = packed('first');
  stream[stream.length - 2] ^= 1;
  t.match(await unpack(stream), { blocks: 1, error: { code: 'invalid', message: /the stream .* checksum/ } });
});

t.test('other data after a stream is reported, however long it is', async (t) => {
  for (const size of [20, 4 << 20]) {
    const result = await unpack(Buffer.concat([packed('first'), Buffer.alloc(size, 'x')]));
    t.match(result, { blocks: 1, error: { message: /no bzip2 stream starts there/ } });
  }
});

t.test('a file cut at any byte says that it is cut', async (t) => {
  const file = packed('first');
  const messages = new Set();
  for (let end = 1; end < file.length; end++) {
    messages.add((await unpack(file.subarray(0, end))).error?.message.split(':')[0]);
  }
  t.same([...messages], ['the dump is cut short']);
});

t.test('a file of nothing but magic numbers is refused after a few attempts', async (t) => {
  const magics = Buffer.alloc(600_000, Buffer.from('314159265359', 'hex'));
  const { error, attempts } = await unpack(Buffer.concat([Buffer.from('BZh9'), magics]));
  t.match(error, { code: 'invalid', message: /damaged/ });
  t.ok(attempts.length < 50);
});

t.test('damage anywhere gives right bytes and then an error, never wrong bytes', async (t) => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.integer({ min: 1, max: 255 })), { minLength: 1, maxLength: 3 });
  const property = fc.asyncProperty(fc.constantFrom(...Object.keys(SAMPLES)), edits, async (name, edits) => {
    const file = packed(name);
    for (const [at, flip] of edits) file[at % file.length] ^= flip;
    const { data, error } = await unpack(file);
    if (error) assert.equal(error.code, 'invalid', error.stack);
    assert.ok(data.equals(error ? SAMPLES[name].subarray(0, data.length) : SAMPLES[name]));
  });
  await t.resolves(fc.assert(property, { seed: 1, numRuns: 1500 }));
});

const bzip2 = (input) => spawnSync('bzip2', ['-c'], { input });
const skip = bzip2('').status !== 0 && 'bzip2 is not installed';

t.test('whatever bzip2 packs unpacks to the same bytes: any runs, ranks and repeats', { skip }, async (t) => {
  const run = fc.tuple(fc.nat(255), fc.constantFrom(1, 1, 1, 2, 3, 4, 5, 15, 16, 17, 255, 259, 260, 5000));
  const part = fc.oneof(
    run.map(([byte, length]) => Buffer.alloc(length, byte)),
    fc.uint8Array({ maxLength: 600, size: 'max' }),
  );
  const inputs = fc.tuple(fc.array(part, { maxLength: 30, size: 'max' }), fc.constantFrom(1, 1, 2, 9));
  const property = fc.asyncProperty(inputs, async ([parts, times]) => {
    const input = Buffer.concat(Array(times).fill(parts).flat());
    const { data, error } = await unpack(bzip2(input).stdout);
    return !error && data.equals(input);
  });
  await t.resolves(fc.assert(property, { seed: 7, numRuns: 40 }));
  const largest = Buffer.alloc(46_000_000);
  t.ok((await unpack(bzip2(largest).stdout)).data.equals(largest), 'a full block of runs');
});
