import type { Settings } from '@shoal/core';
import type { Route } from '../http/route.js';
import { routesFor } from '../http/routes/index.js';
import type { AccessRule } from '../operations/access-rules.js';
import { VERSION } from '../operations/system.js';
import { NAMED_ROUTES } from './generated.js';
import { inputSchemaOf } from './input-schemas.js';
import type { JsonSchema } from './json-schema.js';
import { repeatOf } from './particulars.js';
import { JSON_TYPE, SCHEMAS, responsesOf, type Content, type Response } from './responses.js';

export interface Parameter {
  name: string;
  in: 'path' | 'query' | 'header';
  required?: boolean;
  description?: string;
  /** False for a list that is written with commas. */
  explode?: boolean;
  schema: JsonSchema;
}

/** One route, as OpenAPI's Operation Object. */
export interface Endpoint {
  operationId?: string;
  tags: string[];
  summary: string;
  description: string;
  security?: [];
  parameters: Parameter[];
  requestBody?: { required: true; content: Content };
  responses: Record<string, Response>;
}

export const INTRODUCTION =
  'Field names ignore case, unknown fields are ignored, and null is the same as absent unless a field allows it. ' +
  'Later releases may add fields to a reply, and values to its choices.';

const FILE: JsonSchema = { type: 'string', contentMediaType: 'application/octet-stream' };

const IDEMPOTENCY_KEY: Parameter = {
  name: 'Idempotency-Key',
  in: 'header',
  description: 'The same request under the same key applies once, for 24 hours.',
  schema: { type: 'string' },
};

const LAST_EVENT_ID: Parameter = {
  name: 'Last-Event-ID',
  in: 'header',
  description: 'Takes the place of `since`.',
  schema: { type: 'string' },
};

function describeAccess({ needs, field, collection, changes }: AccessRule): string {
  if (needs === 'nothing') return 'Needs no credentials.';
  const scope = field ? `the collection in \`${field}\`` : collection ? `\`${collection}\`` : 'every collection';
  const who = needs === 'login' ? 'Open to any user, within their rights.' : `Needs the ${needs} right on ${scope}.`;
  return changes ? `${who} Refused in read mode.` : who;
}

function inputOf({ path, input, operation }: Route): Pick<Endpoint, 'parameters' | 'requestBody'> {
  const { properties = {}, required = [] } = inputSchemaOf(operation);
  const isInPath = (name: string): boolean => path.split('/').includes(`:${name}`);
  const isInBody = (name: string): boolean => (input === 'json' || input === 'files') && !isInPath(name);
  const fields = Object.entries(properties);
  const parameters = fields
    .filter(([name]) => !isInBody(name))
    .map(([name, schema]): Parameter => {
      const explode = schema.type === 'array' ? false : undefined;
      const place = isInPath(name) ? 'path' : 'query';
      return { name, in: place, required: isInPath(name) || required.includes(name), explode, schema };
    });
  const body = (files: Record<string, JsonSchema> = {}): { schema: JsonSchema } => ({
    schema: {
      type: 'object',
      properties: { ...Object.fromEntries(fields.filter(([name]) => isInBody(name))), ...files },
      required: [...required.filter(isInBody), ...Object.keys(files)],
    },
  });
  const contents: Partial<Record<Route['input'], Content>> = {
    json: { [JSON_TYPE]: body() },
    files: { 'multipart/form-data': body({ files: { type: 'array', items: FILE } }) },
    upload: { 'application/octet-stream': { schema: FILE }, 'multipart/form-data': body({ file: FILE }) },
  };
  const content = contents[input];
  return { parameters, requestBody: content && { required: true, content } };
}

function endpointOf(route: Route): Endpoint {
  const { path, methods, operation } = route;
  const named = NAMED_ROUTES.find((each) => each.path === path && each.methods[0] === methods[0]);
  const { name = '', area = 'other' } = named ?? {};
  const { parameters, requestBody } = inputOf(route);
  if (repeatOf(name, route) === 'keyed') parameters.push(IDEMPOTENCY_KEY);
  if (name === 'streamChanges') parameters.push(LAST_EVENT_ID);
  const others = methods.length > 1 ? ` Also answers to ${methods.slice(1).join(', ')}.` : '';
  return {
    // An id is used once, so an operation's second route has none.
    operationId: named && named === NAMED_ROUTES.find((each) => each.name === name) ? name : undefined,
    tags: [area[0].toUpperCase() + area.slice(1).replaceAll('-', ' ')],
    summary: operation.summary,
    description: describeAccess(operation.access) + others,
    security: operation.access.needs === 'nothing' ? [] : undefined,
    parameters,
    requestBody,
    responses: responsesOf(name),
  };
}

export function endpointsOf(routes: Route[]): { method: string; path: string; endpoint: Endpoint }[] {
  return routes.map((route) => ({
    method: route.methods[0],
    path: route.path.replace(/:(\w+)/g, '{$1}'),
    endpoint: endpointOf(route),
  }));
}

/** The routes that a coordinator with these settings has. */
export function documentFor(settings: Settings): object {
  const paths: Record<string, Record<string, Endpoint>> = {};
  const endpoints = endpointsOf(routesFor(settings));
  for (const { method, path, endpoint } of endpoints) (paths[path] ??= {})[method.toLowerCase()] = endpoint;
  return {
    openapi: '3.1.0',
    info: { title: 'Shoal', version: VERSION, description: INTRODUCTION, license: { name: 'MIT', identifier: 'MIT' } },
    // Relative to the document, so that it holds behind a proxy's prefix.
    servers: [{ url: '.' }],
    tags: [...new Set(endpoints.flatMap(({ endpoint }) => endpoint.tags))].map((name) => ({ name })),
    security: settings.authEnabled === 'on' ? [{ token: [] }, { apiKey: [] }] : [],
    paths,
    components: {
      schemas: SCHEMAS,
      securitySchemes: {
        token: { type: 'http', scheme: 'bearer', bearerFormat: 'JWT' },
        apiKey: { type: 'apiKey', in: 'header', name: 'X-API-Key' },
      },
    },
  };
}
