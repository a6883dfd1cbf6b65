// Rewrites the replies' schemas, and the client's routes and types, from the operations. Run it after a build.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { format, resolveConfig } from 'prettier';
import { readRoutes } from './api/reply-types.js';
import { comment, typeText } from './api/type-text.js';
import { root } from './run-step.js';

const HEAD = '// Written by scripts/api-types.js. Do not edit.\n';

/** An operation is known to clients by the name of its export, unless that is too short to stand alone. */
const PUBLIC_NAMES = new Map([
  ['listConfigs', 'listEmbeddingConfigs'],
  ['getConfig', 'getEmbeddingConfig'],
  ['createConfig', 'createEmbeddingConfig'],
  ['updateConfig', 'updateEmbeddingConfig'],
  ['deleteConfig', 'deleteEmbeddingConfig'],
  ['setDefaultConfig', 'setDefaultEmbeddingConfig'],
  ['verify', 'verifyCluster'],
]);

/** @param {string} path */
function built(path) {
  return import(pathToFileURL(join(root, 'services/coordinator/dist', path)).href);
}

/** Each operation in the order of the routes, with the routes that reach it and the schema of its reply. */
async function readOperations() {
  /** @type {typeof import('../services/coordinator/src/http/routes/index.js')} */
  const { ROUTES } = await built('http/routes/index.js');
  /** @type {typeof import('../services/coordinator/src/openapi/particulars.js')} */
  const { MEDIA_TYPES } = await built('openapi/particulars.js');
  const { found, writer } = readRoutes();
  /** @type {{ name: string, area: string, routes: typeof ROUTES, reply: import('typescript').Type }[]} */
  const operations = [];
  for (const { file, exported, area, reply } of found) {
    const operation = (await built(file.split('/coordinator/src/')[1].replace(/ts$/, 'js')))[exported];
    const routes = ROUTES.filter((route) => route.operation === operation);
    const name = PUBLIC_NAMES.get(exported) ?? exported;
    const namesake = operations.find((each) => each.name === name);
    if (namesake && namesake.routes[0] !== routes[0]) throw new Error(`two operations are named ${name}`);
    if (!namesake && routes.length > 0) operations.push({ name, area, routes, reply });
  }
  operations.sort((a, b) => ROUTES.indexOf(a.routes[0]) - ROUTES.indexOf(b.routes[0]));
  return {
    operations: operations.map(({ name, area, routes, reply }) => ({
      name,
      area,
      routes,
      reply: MEDIA_TYPES.has(name) ? undefined : writer.schemaOf(reply),
    })),
    components: Object.entries(writer.components).sort(([a], [b]) => (a < b ? -1 : 1)),
  };
}

/** @returns {Promise<Map<string, string>>} The text of each file, by its path. */
export async function generate() {
  /** @type {typeof import('../services/coordinator/src/openapi/particulars.js')} */
  const { LONG_RUNNING, STATUSES, repeatOf } = await built('openapi/particulars.js');
  /** @type {typeof import('../services/coordinator/src/openapi/input-schemas.js')} */
  const { inputSchemaOf } = await built('openapi/input-schemas.js');
  const { operations, components } = await readOperations();
  const row = (/** @type {[string, unknown]} */ [key, value]) => `  ${JSON.stringify(key)}: ${JSON.stringify(value)},`;
  const replies = operations.flatMap(({ name, reply }) => (reply ? [{ name, reply }] : []));
  const named = operations.flatMap(({ name, area, routes }) =>
    routes.map(({ path, methods }) => ({ name, area, path, methods })),
  );

  const schemas = `import type { JsonSchema } from './json-schema.js';

/** Each route, with its operation's name and the file that lists it. */
// prettier-ignore
export const NAMED_ROUTES: { name: string; area: string; path: string; methods: string[] }[] = [
${named.map((route) => `  ${JSON.stringify(route)},`).join('\n')}
];

// prettier-ignore
export const REPLIES: Partial<Record<string, JsonSchema>> = {
${replies.map(({ name, reply }) => row([name, reply])).join('\n')}
};

// prettier-ignore
export const COMPONENTS: Record<string, JsonSchema> = {
${components.map(row).join('\n')}
};`;

  const routeRows = operations.map(({ name, routes: [route] }) => {
    const { methods, path } = route;
    const input = route.input === 'queryOrJson' ? 'query' : route.input;
    const answersWith = STATUSES.get(name)?.find((status) => status >= 300);
    const long = LONG_RUNNING.has(name) || undefined;
    return row([name, { method: methods[0], path, input, repeat: repeatOf(name, route), long, answersWith }]);
  });
  const routes = `import type { Route } from '../route.js';
    import type { Fields } from './requests.js';

    export const ROUTES: Record<keyof Fields, Route> = {\n${routeRows.join('\n')}};`;

  const requestRows = operations.map(({ name, routes: [{ operation }] }) => {
    return `${comment(operation.summary)}${name}: ${typeText(inputSchemaOf(operation), 'readonly ')};`;
  });
  const replyTypes = `export interface JsonReplies {\n${replies.map(({ name, reply }) => `${name}: ${typeText(reply)};`).join('\n')}}

    ${components.map(([name, schema]) => `export type ${name} = ${typeText(schema)};`).join('\n\n')}`;

  const files = new Map();
  for (const [name, text] of [
    ['services/coordinator/src/openapi/generated.ts', schemas],
    ['packages/client/src/generated/routes.ts', routes],
    ['packages/client/src/generated/requests.ts', `export interface Fields {${requestRows.join('')}}`],
    ['packages/client/src/generated/replies.ts', replyTypes],
  ]) {
    const filepath = join(root, name);
    files.set(filepath, await format(HEAD + text, { ...(await resolveConfig(filepath)), filepath }));
  }
  return files;
}

if (process.argv[1] === import.meta.filename) {
  for (const [path, text] of await generate()) writeFileSync(path, text);
}
