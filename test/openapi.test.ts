import { readFileSync } from 'node:fs';
import { relative } from 'node:path';
import { Validator } from '@seriousme/openapi-schema-validator';
import { Ajv2020 } from 'ajv/dist/2020.js';
import t from 'tap';
import { generate } from '../scripts/api-types.js';
import { ROUTES } from '../services/coordinator/dist/http/routes/index.js';
import { documentFor } from '../services/coordinator/dist/openapi/document.js';
import { NAMED_ROUTES } from '../services/coordinator/dist/openapi/generated.js';
import { inputSchemaOf } from '../services/coordinator/dist/openapi/input-schemas.js';
import { LONG_RUNNING, MEDIA_TYPES, STATUSES } from '../services/coordinator/dist/openapi/particulars.js';
import { referencePage } from '../services/coordinator/dist/openapi/reference-page.js';
import { checkReply } from './support/conformance.ts';
import { repository } from './support/test-data.ts';

const served = (authEnabled) => JSON.parse(JSON.stringify(documentFor({ authEnabled })));
const document = served('on');
const endpoints = Object.entries(document.paths).flatMap(([path, methods]) =>
  Object.values(methods).map((endpoint) => ({ path, ...endpoint })),
);

t.test('the document is valid OpenAPI 3.1, with authentication on and off', async (t) => {
  for (const each of [document, served('off')]) t.strictSame(await new Validator().validate(each), { valid: true });
  t.notOk(served('off').paths['/v1/auth/login']);

  // The validator of OpenAPI leaves these alone.
  const ajv = new Ajv2020();
  const bodies = endpoints.flatMap(({ requestBody, responses }) => [requestBody, ...Object.values(responses)]);
  const schemas = bodies.flatMap((body) => Object.values(body?.content ?? {}).map(({ schema }) => schema));
  t.ok([...schemas, ...Object.values(document.components.schemas)].every((schema) => ajv.validateSchema(schema)));
  const ids = endpoints.flatMap(({ operationId }) => operationId ?? []);
  t.equal(new Set(ids).size, ids.length);
  t.strictSame(
    endpoints.flatMap(({ parameters }) => parameters.flatMap((each) => (each.in === 'path' ? each.name : []))),
    endpoints.flatMap(({ path }) => path.match(/(?<={)\w+/g) ?? []),
  );
});

t.test('it has every route, and only health and login are public', async (t) => {
  t.equal(endpoints.length, ROUTES.length);
  t.strictSame(
    endpoints.filter(({ security }) => security).map(({ path }) => path),
    ['/v1/auth/login', '/health', '/v1/health'],
  );
  const listed = [...LONG_RUNNING, ...STATUSES.keys(), ...MEDIA_TYPES.keys()];
  t.strictSame(
    listed.filter((name) => !NAMED_ROUTES.some((route) => route.name === name)),
    [],
  );
});

t.test("the replies' schemas and the client's types are those of the operations", async (t) => {
  const stale = [...(await generate())].filter(([path, text]) => readFileSync(path, 'utf8') !== text);
  t.strictSame(
    stale.map(([path]) => relative(repository, path)),
    [],
    'or run node scripts/api-types.js',
  );
});

function shapeless(schema, at) {
  const { anyOf = [], items, additionalProperties, properties = {} } = schema;
  if (!schema.type && anyOf.length === 0) return [at];
  return [
    ...[...anyOf, items, additionalProperties].flatMap((inner) => (inner ? shapeless(inner, `${at}[]`) : [])),
    ...Object.entries(properties).flatMap(([name, field]) => shapeless(field, `${at}.${name}`)),
  ];
}

t.test('every field has a shape, but for the keywords of a schema', async (t) => {
  t.strictSame(
    ROUTES.flatMap(({ path, operation }) => shapeless(inputSchemaOf(operation), path)),
    ['/v1/schema/set.schema[][]'],
    'or give it one in services/coordinator/src/openapi/field-shapes.ts',
  );
});

/** One value for each form that a schema allows. Each object has all its fields. */
function samplesOf(schema) {
  const { anyOf, type, items, additionalProperties, properties } = schema;
  if (anyOf) return anyOf.flatMap(samplesOf);
  if (schema.enum) return schema.enum;
  if (items) return samplesOf(items).map((item) => [item]);
  if (additionalProperties) return samplesOf(additionalProperties).map((value) => ({ name: value }));
  if (properties) return [Object.fromEntries(Object.entries(properties).map(([name, f]) => [name, samplesOf(f)[0]]))];
  return { string: ['text'], boolean: [true], null: [null] }[type] ?? [1];
}

t.test('no operation refuses a field for having the shape that the document gives it', async (t) => {
  const wrongKind = /expected|must be (an? |true or)|unknown (?!lang|event|encoding)|has no "|missing|unsupported/;
  /** These take a string or a number of a form of their own. */
  const particular = /^(hash|apiUrl|vectorIndex|hnsw|schema)$/;
  const refusals = ROUTES.flatMap(({ path, operation }) =>
    Object.entries(inputSchemaOf(operation).properties).flatMap(([name, schema]) =>
      samplesOf(schema).flatMap((value) => {
        const message = operation.input.shape[name].safeParse(value).error?.issues[0].message ?? '';
        return wrongKind.test(message) && !particular.test(name) ? `${path} ${name}: ${message}` : [];
      }),
    ),
  );
  t.strictSame(refusals, []);
});

t.test('a field shows its choices and its true default, and one that is always refused is left out', async (t) => {
  const { schema } = document.paths['/v1/vector-search'].post.requestBody.content['application/json'];
  t.strictSame(schema.required, ['collection']);
  t.strictSame(schema.properties.topK, { type: 'integer', default: 5 });
  t.strictSame(schema.properties.distanceMetric.enum, ['cosine', 'dot_product', 'euclidean']);
  t.notOk(schema.properties.highlight);
});

t.test("the tests' check of replies refuses a wrong field, a missing one and a wrong status", async (t) => {
  const check = (status, body) => () => checkReply('GET', '/v1/checksum?collection=a', { status, body });
  const body = { collection: 'a', checksum: '0', documentCount: 0 };
  t.doesNotThrow(check(200, body));
  t.doesNotThrow(check(404, { error: 'not found' }));
  t.throws(check(200, { ...body, documentCount: null }), /documentCount must be number/);
  t.throws(check(200, { collection: 'a' }), /required property/);
  t.throws(check(201, body), /no JSON reply with status 201/);
});

t.test('the reference has every route, loads nothing, and its links lead somewhere', async (t) => {
  const page = referencePage();
  t.strictSame(
    endpoints.filter(({ path }) => !page.includes(`</b> ${path}</h3>`)),
    [],
  );
  t.notMatch(page, /<script|src=|url\(|@import/);
  const links = new Set(Array.from(page.matchAll(/href="(.*?)"/g), ([, link]) => link));
  t.strictSame(
    [...links].filter((link) => !page.includes(` id="${link.slice(1)}"`)),
    ['data:,', 'openapi.json'],
  );
});
