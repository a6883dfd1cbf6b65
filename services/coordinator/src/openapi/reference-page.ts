import { ROUTES } from '../http/routes/index.js';
import { INTRODUCTION, endpointsOf, type Endpoint } from './document.js';
import type { JsonSchema } from './json-schema.js';
import { REFERENCE_STYLE } from './reference-style.js';
import { SCHEMAS, type Content } from './responses.js';

type Listed = ReturnType<typeof endpointsOf>[number];
/** A request marks the fields that are required, and a reply those that are not, since each has fewer of them. */
type Marked = 'required' | 'optional';

function escape(text: string): string {
  return text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

function prose(text: string): string {
  return escape(text).replace(/`(.+?)`/g, '<code>$1</code>');
}

function typeOf(schema: JsonSchema): string {
  const { $ref, anyOf, type = 'any', items, additionalProperties, properties } = schema;
  if ($ref) return $ref.replace(/.*\/(\w+)/, '<a href="#type-$1">$1</a>');
  if (anyOf) return [...new Set(anyOf.map(typeOf))].join(' or ');
  if (schema.enum) return schema.enum.map((value) => `<code>${escape(String(value))}</code>`).join(' ');
  if (schema.contentMediaType) return 'file';
  if (items) return `array of ${items.anyOf ? `(${typeOf(items)})` : typeOf(items)}`;
  return additionalProperties && !properties ? `map of ${typeOf(additionalProperties)}` : type;
}

function rowOf(name: string, schema: JsonSchema, mark: string, marked: Marked): string {
  const { description, minimum, maximum } = schema;
  const notes = [
    description && prose(description),
    minimum !== undefined && maximum !== undefined && `From ${minimum} to ${maximum}.`,
    schema.default && `The default is <code>${escape(JSON.stringify(schema.default))}</code>.`,
  ].filter((note) => typeof note === 'string');
  const inner = fieldsOf(schema, marked);
  return `<div class="field"><div><code>${escape(name)}</code> <small>${mark}</small></div><div>
    <span class="type">${typeOf(schema)}</span> ${notes.join(' ')}
    ${inner && `<details><summary>Fields</summary>${inner}</details>`}</div></div>`;
}

function fieldsOf(schema: JsonSchema, marked: Marked): string {
  const { anyOf, items, additionalProperties, properties, required = [] } = schema;
  if (properties) {
    const markOf = (name: string): string => (required.includes(name) === (marked === 'required') ? marked : '');
    return Object.entries(properties)
      .map(([name, field]) => rowOf(name, field, markOf(name), marked))
      .join('');
  }
  const forms = (anyOf ?? [items ?? additionalProperties]).map((each) => each && fieldsOf(each, marked));
  return forms.filter(Boolean).join('<p class="or">or</p>');
}

function bodiesOf(title: string, content: Content, marked: Marked): string {
  const bodies = Object.entries(content).map(([type, { schema }]) => {
    const kind = schema.properties ? '' : `<p class="type">${typeOf(schema)}</p>`;
    return `<h4>${title} <small>${type}</small></h4>${kind}${fieldsOf(schema, marked)}`;
  });
  return bodies.join('') || `<h4>${title} <small>no body</small></h4>`;
}

function inputsOf({ parameters, requestBody }: Endpoint): string {
  const rows = parameters.map(({ name, schema, description, required, in: place }) =>
    rowOf(name, { ...schema, description }, required ? `${place}, required` : place, 'required'),
  );
  const body = requestBody ? bodiesOf('Body', requestBody.content, 'required') : '';
  return body + (rows.length > 0 ? `<h4>Parameters</h4>${rows.join('')}` : '');
}

function repliesOf({ responses }: Endpoint): string {
  const answers = Object.entries(responses).filter(([status]) => !status.endsWith('XX'));
  const [[, { content = {}, headers = {} }]] = answers;
  const rows = Object.entries(headers).map(([name, { schema, description }]) =>
    rowOf(name, { ...schema, description }, 'header', 'optional'),
  );
  return bodiesOf(`Reply ${answers.map(([status]) => status).join(' or ')}`, content, 'optional') + rows.join('');
}

function anchorOf({ method, path, endpoint }: Listed): string {
  return endpoint.operationId ?? `${method}${path}`.replace(/\W+/g, '-');
}

function titleOf({ method, path }: Listed): string {
  return `<b class="${method}">${method}</b> ${escape(path)}`;
}

function sectionOf(listed: Listed): string {
  const { operationId, summary, description } = listed.endpoint;
  const method = operationId ? ` In the client: <code>${operationId}</code>.` : '';
  return `<section id="${anchorOf(listed)}"><h3>${titleOf(listed)}</h3><p>${prose(summary)}</p>
    <p class="note">${prose(description)}${method}</p>${inputsOf(listed.endpoint)}${repliesOf(listed.endpoint)}</section>`;
}

/** One page with no script, which loads nothing else. */
export function referencePage(): string {
  const endpoints = endpointsOf(ROUTES);
  const areas = [...new Set(endpoints.map(({ endpoint }) => endpoint.tags[0]))];
  const byArea = (show: (listed: Listed) => string): string =>
    areas
      .flatMap((area) => [`<h2>${area}</h2>`, ...endpoints.filter((each) => each.endpoint.tags[0] === area).map(show)])
      .join('');
  const types = Object.entries(SCHEMAS).map(
    ([name, schema]) => `<section id="type-${name}"><h3>${name}</h3>${fieldsOf(schema, 'optional')}</section>`,
  );
  return `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>Shoal's HTTP API</title><link rel="icon" href="data:,"><style>${REFERENCE_STYLE}</style></head><body>
<header><h1>Shoal's HTTP API</h1><p>${INTRODUCTION} A failure has a status of 400 or more, and an
<a href="#type-Error">Error</a>. With authentication on, send <code>Authorization: Bearer</code> with a token, or
<code>X-API-Key</code>. Tools read the same from <a href="openapi.json">openapi.json</a>.</p></header>
<nav aria-label="Routes">${byArea((listed) => `<a href="#${anchorOf(listed)}">${titleOf(listed)}</a>`)}</nav>
<main>${byArea(sectionOf)}<h2>Types</h2>${types.join('')}</main></body></html>`;
}
