import { COMPONENTS, REPLIES } from './generated.js';
import type { JsonSchema } from './json-schema.js';
import { MEDIA_TYPES, STATUSES } from './particulars.js';

export type Content = Record<string, { schema: JsonSchema }>;

export interface Response {
  description: string;
  headers?: Record<string, { description: string; schema: JsonSchema }>;
  content?: Content;
}

export const JSON_TYPE = 'application/json';

const ERROR: JsonSchema = { $ref: '#/components/schemas/Error' };

export const SCHEMAS: Record<string, JsonSchema> = {
  ...COMPONENTS,
  Error: {
    type: 'object',
    properties: { error: { type: 'string', description: 'The cause, in words.' } },
    required: ['error'],
  },
};

const MEANINGS = new Map([
  [200, 'Done.'],
  [201, 'Created.'],
  [202, 'Begun, as a job.'],
  [204, 'Done.'],
  [503, 'Not ready to serve.'],
]);

const LISTING_HEADERS: Response['headers'] = {
  'X-Total-Count': { description: 'Matching documents on all pages.', schema: { type: 'integer' } },
  'X-Missing-Shards': { description: 'With `allowPartial`, those that gave no answer.', schema: { type: 'string' } },
};

const REFUSAL: Response = {
  description: 'A refusal or a failure.',
  headers: { 'Retry-After': { description: 'With 429 and 503, seconds to wait.', schema: { type: 'integer' } } },
  content: { [JSON_TYPE]: { schema: ERROR } },
};

function contentOf(name: string, status: number): Content {
  const types = MEDIA_TYPES.get(name);
  if (types) return Object.fromEntries(types.map((type) => [type, { schema: { type: 'string' } }]));
  const schema = REPLIES[name] ?? {};
  return { [JSON_TYPE]: { schema: status < 400 ? schema : { anyOf: [schema, ERROR] } } };
}

/** By status. */
export function responsesOf(name: string): Record<string, Response> {
  const answers = (STATUSES.get(name) ?? [200]).map((status): [string, Response] => [
    String(status),
    {
      description: MEANINGS.get(status) ?? '',
      headers: name === 'listDocuments' ? LISTING_HEADERS : undefined,
      content: status === 204 ? undefined : contentOf(name, status),
    },
  ]);
  return { ...Object.fromEntries(answers), '4XX': REFUSAL, '5XX': REFUSAL };
}
