import { placesOf, readSettings } from '@shoal/core';
import fc from 'fast-check';
import t from 'tap';
import { decodeRequest, encodeResponse } from '../dist/grpc/messages.js';
import { readProtoFile } from '../dist/grpc/proto-file.js';
import { toFields } from '../dist/mcp/arguments.js';
import { fit } from '../dist/mcp/results.js';
import { TOOLS } from '../dist/mcp/tools/index.js';
import { UNRESTRICTED } from '../dist/operations/access-rules.js';
import { parseInput } from '../dist/operations/parse-input.js';

const { methods } = await readProtoFile('mddb.proto');
const requestOf = (method) => methods.find(({ name }) => name === method).request;

t.test('a message is read as the fields that were written, whatever keys its maps have', async (t) => {
  const meta = JSON.parse('{"__proto__":["a"],"constructor":[],"my_key":["","鱼"],"":["b"]}');
  const fields = { collection: 'sea', meta, contentMd: '\ufeff🐟', saveRevision: true, ttl: -(2 ** 40) };
  const read = decodeRequest(requestOf('Add'), encodeResponse(requestOf('Add'), fields));
  t.equal(JSON.stringify(read), JSON.stringify(fields));
  t.strictSame(
    decodeRequest(requestOf('Add'), Buffer.from([0x0a, 0, 0x38, 0, 0x78, 1])),
    {},
    'zeros and unknown fields',
  );
});

t.test('a damaged or swollen message is refused, and never fails in another way', async (t) => {
  t.throws(() => decodeRequest(requestOf('Get'), Buffer.from([0x0a, 1, 0xff])), /not valid UTF-8/);
  t.throws(() => decodeRequest(requestOf('Get'), Buffer.from([0x08, 1])), /wrong type/);
  const empties = Buffer.alloc(2 * 4_000_001, Buffer.from([0x12, 0]));
  t.throws(() => decodeRequest(requestOf('AddBatch'), empties), /bodyValues/);
  const bytes = fc.array(fc.constantFrom(0, 1, 2, 4, 0x08, 0x0a, 0x12, 0x1a, 0x22, 0x2a, 0x80, 0xff), {
    maxLength: 12,
  });
  const property = fc.property(fc.constantFrom(...methods), bytes, ({ request }, sent) => {
    try {
      return typeof decodeRequest(request, Buffer.from(sent)) === 'object';
    } catch (error) {
      return error.code === 'invalid';
    }
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

t.test('a result is JSON within its size, and is either whole or says that it is not', async (t) => {
  const text = fc
    .tuple(fc.constantFrom('a', '"', '🐟', '\u0001'), fc.nat(3000))
    .map(([unit, times]) => unit.repeat(times));
  const hit = fc.record({
    key: text,
    content_md: text,
    meta: fc.dictionary(fc.string(), fc.array(text, { maxLength: 2 })),
  });
  const property = fc.property(fc.array(hit), fc.integer({ min: 2000, max: 30_000 }), (results, chars) => {
    const shown = fit({ results }, chars);
    return shown.length <= chars && (shown === JSON.stringify({ results }) || JSON.parse(shown).result_cut.length > 0);
  });
  fc.assert(property, { seed: 1, numRuns: 100 });

  const results = Array.from({ length: 500 }, (_, at) => ({ key: `k${at}` }));
  const page = JSON.parse(fit({ results, nextCursor: 'c' }, 2000));
  t.match(page.result_cut, `${page.results.length} of 500 results`);
  t.equal(page.nextCursor, undefined, 'no cursor leads past results that were left out');
});

t.test('a port that nobody asked for is optional, and is a free one when the HTTP port is', async (t) => {
  const places = (env) => placesOf(readSettings({}, env)).map((place) => Object.values(place).join(' '));
  t.strictSame(places({}), ['http 127.0.0.1 11023 false', 'grpc 127.0.0.1 11024 true', 'mcp 127.0.0.1 9000 true']);
  t.strictSame(places({ SHOAL_ADDR: '[::1]:0', MDDB_MCP_ADDR: ':7' }), [
    'http ::1 0 false',
    'grpc ::1 0 true',
    'mcp 0.0.0.0 7 false',
  ]);
  t.strictSame(places({ SHOAL_HTTP_ENABLED: 'false', SHOAL_MCP_ENABLED: 'false' }), ['grpc 127.0.0.1 11024 false']);
});

t.test('every tool takes the arguments that it lists', async (t) => {
  const TEXTS = { schema: '{}', method: 'POST' };
  const exampleOf = ({ type, enum: choices, anyOf, items, properties, additionalProperties }, name = '') => {
    if (choices ?? anyOf) return choices?.[0] ?? exampleOf(anyOf[0]);
    if (type === 'array') return [exampleOf(items)];
    if (type !== 'object') return { string: TEXTS[name] ?? 'abcd', boolean: true }[type] ?? 1;
    const inner = Object.entries(properties ?? { key: additionalProperties });
    return Object.fromEntries(inner.map(([key, schema]) => [key, exampleOf(schema, key)]));
  };
  const invocation = { context: { settings: {} }, call: { caller: UNRESTRICTED } };
  // It reads the stored rule first.
  for (const [name, tool] of [...TOOLS].filter(([name]) => name !== 'update_automation')) {
    t.capture(tool.operation, 'run', async (_context, input) => {
      parseInput(tool.operation.input, input);
      throw new Error('taken');
    });
    await t.rejects(tool.run(toFields(exampleOf(tool.listed.inputSchema)), invocation), { message: 'taken' }, name);
  }
});
