// An ESLint rule that holds the source to the direction of imports in docs/architecture.md.
import { dirname, relative, resolve, sep } from 'node:path';
import { root } from './run-step.js';

/** @type {Record<string, string[]>} What each workspace may import besides `core`. */
const MAY_IMPORT = {
  core: [],
  analysis: [],
  fulltext: ['analysis'],
  vector: [],
  embed: [],
  ranking: [],
  convert: [],
  shard: ['analysis', 'fulltext', 'vector'],
  bus: [],
  client: [],
  worker: ['analysis', 'fulltext', 'vector', 'shard', 'bus', 'ranking', 'embed'],
  coordinator: ['analysis', 'vector', 'bus', 'ranking', 'embed', 'convert'],
  panel: ['client'],
  cli: ['client', 'vector', 'embed', 'convert', 'ranking', 'worker', 'coordinator'],
};

/** @type {Record<string, string[]>} The only workspaces that may import each of these. */
const OWNERS = {
  nats: ['bus'],
  lmdb: ['shard'],
  'faiss-node': ['vector'],
  fastify: ['coordinator'],
  '@fastify': ['coordinator'],
  '@grpc': ['coordinator'],
  '@modelcontextprotocol': ['coordinator', 'cli'],
  'node:http': ['coordinator', 'cli', 'client'],
};

/**
 * @param {string} file
 * @returns {string | undefined}
 */
function workspaceOf(file) {
  const [group, name] = relative(root, file).split(sep);
  return group === 'packages' || group === 'services' ? name : undefined;
}

/**
 * Why a file may not import something, or undefined if it may.
 *
 * @param {string} file
 * @param {string} specifier
 * @returns {string | undefined}
 */
function objectionTo(file, specifier) {
  const own = workspaceOf(file) ?? '';
  if (specifier.startsWith('.')) {
    return workspaceOf(resolve(dirname(file), specifier)) === own ? undefined : 'import another workspace by its name';
  }
  const [name, inner] = specifier.split('/');
  if (name === '@shoal') {
    return inner === 'core' || MAY_IMPORT[own]?.includes(inner) ? undefined : `${own} may not import ${inner}`;
  }
  const owners = Object.hasOwn(OWNERS, name) ? OWNERS[name] : undefined;
  return !owners || owners.includes(own) ? undefined : `only ${owners.join(' and ')} may import ${name}`;
}

/** @type {import('eslint').Rule.RuleModule} */
export const importDirection = {
  meta: { type: 'problem', schema: [] },
  create: (context) => ({
    /** @param {import('estree').Literal} node */
    ':matches(ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration) > Literal.source'(
      node,
    ) {
      const message = objectionTo(context.filename, String(node.value));
      if (message) context.report({ node, message });
    },
  }),
};
