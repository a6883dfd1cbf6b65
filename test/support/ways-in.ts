import { ShoalClient } from '@shoal/client';
import { ERROR_STATUS } from '@shoal/core';
import { startShoal } from '../../packages/cli/test/run-shoal.ts';
import { Grpc, Mcp, metaValues } from './protocol-clients.ts';

/*
 * Each way in, behind the same verbs. A verb takes the fields of the HTTP API and resolves to a reply of that shape,
 * or rejects with the server's message and, where the way has one, the HTTP `status` that it stands for.
 */

const ROUTES = {
  add: ['POST', '/v1/add'],
  get: ['POST', '/v1/get'],
  update: ['PATCH', '/v1/update'],
  remove: ['POST', '/v1/delete'],
  list: ['POST', '/v1/search'],
  keywords: ['POST', '/v1/fts'],
  nearest: ['POST', '/v1/vector-search'],
  hybrid: ['POST', '/v1/hybrid-search'],
  setSchema: ['POST', '/v1/schema/set'],
  dropCollection: ['POST', '/v1/delete-collection'],
};

function refusal(message, status?) {
  return Object.assign(new Error(message), { status });
}

function renamed(value, rename, convert) {
  if (Array.isArray(value)) return value.map((each) => renamed(each, rename, convert));
  if (typeof value !== 'object' || value === null) return value;
  const entries = Object.entries(value).map(([name, each]) => {
    return [rename(name), convert(name, each) ?? renamed(each, rename, convert)];
  });
  return Object.fromEntries(entries);
}

const snakeCase = (name) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
const camelCase = (name) => name.replace(/_(.)/g, (_, letter) => letter.toUpperCase());
const isMeta = (name) => /^(filter)?meta$/i.test(name);

function http({ url, headers }) {
  return async (verb, fields) => {
    const [method, path] = ROUTES[verb];
    const response = await fetch(url + path, { method, headers, body: JSON.stringify(fields) });
    const body = await response.json();
    if (!response.ok) throw refusal(body.error, response.status);
    return body;
  };
}

function grpc({ t, protocols, headers }) {
  const client = Grpc.at(t, protocols.grpc.addr).with(headers);
  const methods = {
    ...{ add: 'Add', get: 'Get', update: 'UpdateDocument', remove: 'DeleteDocument', list: 'Search', keywords: 'FTS' },
    ...{ nearest: 'VectorSearch', hybrid: 'HybridSearch', setSchema: 'SetSchema', dropCollection: 'DeleteCollection' },
  };
  const statuses = {
    INVALID_ARGUMENT: 400,
    UNAUTHENTICATED: 401,
    PERMISSION_DENIED: 403,
    NOT_FOUND: 404,
    UNAVAILABLE: 503,
  };
  const lists = (meta) => Object.fromEntries(Object.entries(meta).map(([key, { values }]) => [key, values]));
  return async (verb, fields) => {
    const request = renamed(fields, snakeCase, (name, value) => (isMeta(name) ? metaValues(value) : undefined));
    const flags = { update_meta: 'meta' in fields, update_content: 'contentMd' in fields };
    const { code, details, replies } = await client.call(methods[verb], { ...request, ...flags });
    if (code !== 'OK') throw refusal(details, statuses[code]);
    const reply = renamed(replies[0], camelCase, (name, value) => (isMeta(name) ? lists(value) : undefined));
    return verb === 'list' ? reply.documents : reply;
  };
}

function overMcp(client) {
  const tools = {
    ...{ add: 'add_document', get: 'get_document', update: 'update_document', remove: 'delete_document' },
    ...{ list: 'search_documents', keywords: 'full_text_search', nearest: 'semantic_search', hybrid: 'hybrid_search' },
    ...{ setSchema: 'set_schema', dropCollection: 'delete_collection' },
  };
  const keepMeta = (name, value) => (isMeta(name) ? value : undefined);
  const read = (name, value) => (name.endsWith('_at') ? Date.parse(value) / 1000 : keepMeta(name, value));
  return async (verb, fields) => {
    const { code, text } = await client.call(tools[verb], renamed(fields, snakeCase, keepMeta));
    if (code) throw refusal(text, ERROR_STATUS[code]);
    const reply = renamed(JSON.parse(text), camelCase, read);
    return verb === 'list' ? reply.documents : reply;
  };
}

function typedClient({ url, key }) {
  const client = new ShoalClient({ url, apiKey: key, retries: 0 });
  const methods = {
    ...{ add: 'addDocument', get: 'getDocument', update: 'updateDocument', remove: 'deleteDocument' },
    ...{ list: 'listDocuments', keywords: 'keywordSearch', nearest: 'vectorSearch', hybrid: 'hybridSearch' },
    ...{ setSchema: 'setSchema', dropCollection: 'deleteCollection' },
  };
  return async (verb, fields) => {
    const reply = await client[methods[verb]](fields);
    return verb === 'list' ? reply.documents : reply;
  };
}

function commandLine({ url, key: apiKey }) {
  const pairs = (meta) =>
    meta &&
    Object.entries(meta)
      .map(([name, values]) => `${name}=${values.join('|')}`)
      .join();
  const flags = (given) =>
    Object.entries(given).flatMap(([flag, value]) => (value === true ? [flag] : value ? [flag, value] : []));
  return async (verb, fields) => {
    const {
      collection,
      key,
      lang,
      meta,
      filterMeta,
      contentMd = '',
      sort,
      asc,
      query,
      algorithm,
      topK,
      alpha,
    } = fields;
    const search = flags({
      '-q': query,
      '--algorithm': algorithm,
      '-k': topK,
      '--alpha': alpha,
      '-c': fields.includeContent,
    });
    const write = [collection, key, lang, ...flags({ '-f': '-', '-m': pairs(meta) })];
    const args = {
      add: ['add', ...write],
      update: ['update', ...write],
      get: ['get', collection, key, lang],
      remove: ['delete', collection, key, lang],
      list: ['search', collection, ...flags({ '-f': pairs(filterMeta), '-S': sort, '-a': asc })],
      keywords: ['fts', collection, ...search],
      nearest: ['vector-search', collection, ...search],
      hybrid: ['hybrid-search', collection, ...search],
      setSchema: ['schema', 'set', collection, fields.schema],
      dropCollection: ['collection', 'delete', collection],
    }[verb];
    const { child, ended } = startShoal([...args, '--json', '-s', url], { SHOAL_API_KEY: apiKey }, { stdio: 'pipe' });
    child.stdin.on('error', () => {}).end(contentMd);
    const { code, stdout, stderr } = await ended;
    if (code !== 0) throw refusal(stderr.replace(/^error: /, '').trim());
    return JSON.parse(stdout);
  };
}

const WAYS = {
  HTTP: http,
  'the client': typedClient,
  'the command line': commandLine,
  gRPC: grpc,
  'MCP over HTTP': async ({ t, protocols, headers }) => overMcp(await Mcp.overHttp(t, protocols.mcp.addr, headers)),
  'MCP over stdio': async ({ t, url, key }) => overMcp(await Mcp.overStdio(t, url, { SHOAL_API_KEY: key })),
};

/** `[name, call]` of each, HTTP first, as the owner of an API key. */
export async function waysIn(t, url, key) {
  const headers = { 'x-api-key': key };
  const { protocols } = await (await fetch(`${url}/v1/config`, { headers })).json();
  const opened = Object.entries(WAYS).map(async ([name, open]) => [
    name,
    await open({ t, url, key, headers, protocols }),
  ]);
  return Promise.all(opened);
}
