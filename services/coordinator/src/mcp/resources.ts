import type { Resource, ResourceTemplate } from '@modelcontextprotocol/sdk/types.js';
import { ShoalError } from '@shoal/core';
import type { Fields, Invocation } from '../listeners/binding.js';
import { getDocument } from '../operations/documents/gets.js';
import { listDocuments } from '../operations/listing.js';
import { health, stats } from '../operations/status.js';
import { fit, startOf, withDocumentsShown } from './results.js';

const [JSON_TYPE, MARKDOWN] = ['application/json', 'text/markdown'];

export const RESOURCES: Resource[] = [
  { uri: 'mddb://health', name: 'health', description: health.summary, mimeType: JSON_TYPE },
  { uri: 'mddb://stats', name: 'stats', description: stats.summary, mimeType: JSON_TYPE },
];

export const RESOURCE_TEMPLATES: ResourceTemplate[] = [
  {
    uriTemplate: 'mddb://{collection}/{key}{?lang}',
    name: 'document',
    description: "A document's content. lang is en_US unless given, and env.NAME=value fills in %%NAME%%.",
    mimeType: MARKDOWN,
  },
  {
    uriTemplate: 'mddb-search://{collection}{?sort,limit,offset}',
    name: 'listing',
    description: "A page of a collection's documents. meta.KEY=value filters them.",
    mimeType: JSON_TYPE,
  },
];

/** The URL class would refuse or change many a collection's name, as a host. Old clients write three slashes. */
const URI = /^(mddb|mddb-search):\/\/\/?([^/?]+)(?:\/([^?]*))?(?:\?(.*))?$/s;

function decoded(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    throw new ShoalError('invalid', 'a % in a URI must be written %25');
  }
}

/** The parameters whose names start with `prefix`, without it. */
function under(query: URLSearchParams, prefix: string): [string, string[]][] {
  const names = [...new Set(query.keys())].filter((name) => name.startsWith(prefix));
  return names.map((name) => [name.slice(prefix.length), query.getAll(name)]);
}

function listingOf(collection: string, query: URLSearchParams): Fields {
  const [limit, offset] = ['limit', 'offset'].map((name) => {
    const given = query.get(name) || undefined;
    return given && /^\d+$/.test(given) ? Number(given) : given;
  });
  const filterMeta = Object.fromEntries(under(query, 'meta.'));
  return { collection, filterMeta, limit, offset, sort: query.get('sort'), asc: query.get('asc') === 'true' };
}

function cutContent(content: string, chars: number): string {
  if (content.length <= chars) return content;
  const start = startOf(content, chars - 200);
  const notice = `cut: ${content.length - start.length} more characters. The tool get_document reads them all`;
  return `${start}\n\n[${notice}]`;
}

export async function readResource(
  uri: string,
  { context, call }: Invocation,
): Promise<{ mimeType: string; text: string }> {
  const chars = context.settings.mcpResultChars;
  const asJson = (result: object): { mimeType: string; text: string } => {
    return { mimeType: JSON_TYPE, text: fit(withDocumentsShown(result) as Fields, chars) };
  };
  const [, scheme, name = '', key, parameters] = URI.exec(uri) ?? [];
  const query = new URLSearchParams(parameters);
  if (scheme === 'mddb-search' && !key) {
    const { documents, total } = await listDocuments.run(context, listingOf(decoded(name), query), call);
    return asJson({ documents, total });
  }
  if (scheme === 'mddb' && key) {
    const env = Object.fromEntries(under(query, 'env.').map(([name, [value]]) => [name, value]));
    const input = { collection: decoded(name), key: decoded(key), lang: query.get('lang') || 'en_US', env };
    return { mimeType: MARKDOWN, text: cutContent((await getDocument.run(context, input, call)).contentMd, chars) };
  }
  if (scheme === 'mddb' && name === 'health') return asJson(await health.run(context, {}, call));
  if (scheme === 'mddb' && name === 'stats') return asJson(await stats.run(context, {}, call));
  const known = [...RESOURCES.map(({ uri }) => uri), ...RESOURCE_TEMPLATES.map(({ uriTemplate }) => uriTemplate)];
  throw new ShoalError('notFound', `unknown resource, available: ${known.join(', ')}`);
}
