import t from 'tap';
import { SchemaRules } from '../dist/schemas/rules.js';
import { Schemas } from '../dist/schemas/schemas.js';

const check = (rule, values) => new SchemaRules({ properties: { k: rule } }).violations([['k', values]]);

t.test('each rule has the words of the manual, and all violations are given in order', async (t) => {
  const rules = new SchemaRules({
    required: ['author', 'empty'],
    properties: {
      priority: { type: 'integer' },
      status: { enum: ['draft', 'published', 'archived'] },
      slug: { pattern: '^[a-z0-9-]+$' },
      tags: { minItems: 1 },
      category: { maxItems: 1 },
      absent: { minItems: 1 },
    },
  });
  const meta = {
    category: ['a', 'b', 'c'],
    tags: [],
    slug: ['Hello World'],
    status: ['pending'],
    priority: ['not-a-number'],
    empty: [],
    extra: ['allowed'],
  };
  t.strictSame(rules.violations(Object.entries(meta)), [
    'missing required metadata key "author"',
    'missing required metadata key "empty"',
    'value "not-a-number" for key "priority" is not a valid integer',
    'value "pending" for key "status" is not in allowed enum values [draft, published, archived]',
    'value "Hello World" for key "slug" does not match pattern "^[a-z0-9-]+$"',
    'key "tags" has 0 values, below minItems 1',
    'key "category" has 3 values, exceeds maxItems 1',
  ]);
});

t.test('types read as they do in Go', async (t) => {
  const cases = {
    number: [
      ['3.14', '42', '-1e3', '.5', '5.', 'NaN', '+Inf', '0x1p-2'],
      ['', ' 1', '1,5', '1e999', '0x10', 'one'],
    ],
    integer: [
      ['42', '-1', '+7', '9223372036854775807', '-9223372036854775808'],
      ['', '1.0', '1e3', '9223372036854775808'],
    ],
    boolean: [
      ['true', 'false'],
      ['True', '1', ''],
    ],
  };
  for (const [type, [valid, invalid]] of Object.entries(cases)) {
    t.strictSame(check({ type }, valid), [], type);
    t.equal(check({ type }, invalid).length, invalid.length, type);
  }
});

t.test('a pattern is not anchored, and one that would backtrack for ever gives its answer', async (t) => {
  t.strictSame(check({ pattern: 'b+' }, ['abbc']), []);
  const [violation] = check({ pattern: '^(a+)+$' }, [`${'a'.repeat(50_000)}!`]);
  t.match(violation, /does not match pattern/);
  t.ok(violation.length < 1000);
});

t.test('keys named as properties of objects are ordinary', async (t) => {
  const rules = new SchemaRules(
    JSON.parse('{"required":["constructor"],"properties":{"__proto__":{"type":"integer"}}}'),
  );
  t.equal(rules.violations([['__proto__', ['x']]]).length, 2);
});

t.test('a malformed schema is refused, with the place', async (t) => {
  const refused = [
    [[], /must be an object/],
    [{ required: 'a' }, /required must be an array of strings/],
    [{ properties: { a: { type: 'date' } } }, /unknown type "date" for key "a", available: string, number/],
    [{ properties: { a: { minItems: -1 } } }, /minItems for key "a"/],
    [{ properties: { a: { minItems: 3, maxItems: 2 } } }, /above its maxItems/],
    [{ properties: { a: { enum: [1] } } }, /enum for key "a"/],
    [{ properties: { a: { pattern: '(a)\\1' } } }, /pattern for key "a" is not valid RE2/],
    [{ properties: { a: { pattern: '(abcdefgh){1000}' } } }, /patternSize/],
  ];
  for (const [schema, message] of refused) t.throws(() => new SchemaRules(schema), { code: 'invalid', message });
});

t.test('a schema too deep to be written as JSON is refused', async (t) => {
  const examples = JSON.parse('['.repeat(50_000) + ']'.repeat(50_000));
  await t.rejects(new Schemas({}).set('notes', { examples }), { code: 'invalid', message: /nests more than 64 deep/ });
});
