import { ShoalClientError } from './errors.js';
import type { Files } from './operations.js';
import type { Route } from './route.js';
import { chunksOf, type Body } from './transport.js';

export interface Encoded {
  /** Without its first slash, so that a coordinator may be behind a prefix. */
  target: string;
  type?: string;
  body?: Body;
}

type Fields = Record<string, unknown>;

/** Browsers keep `randomUUID` from pages that come over plain HTTP. */
export function randomId(): string {
  const bytes = crypto.getRandomValues(new Uint8Array(16));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('');
}

function textsOf(fields: Fields): [string, string][] {
  return Object.entries(fields).flatMap(([name, value]): [string, string][] => {
    if (value === undefined || value === null) return [];
    if (Array.isArray(value)) return [[name, value.join(',')]];
    return [[name, typeof value === 'string' ? value : JSON.stringify(value)]];
  });
}

function withQuery(path: string, fields: Fields): string {
  const query = String(new URLSearchParams(textsOf(fields)));
  return query === '' ? path : `${path}?${query}`;
}

function segmentOf(name: string, value: unknown): string {
  if (typeof value !== 'string' || value === '') throw new ShoalClientError('invalid', `missing fields: ${name}`);
  // A URL would take these for steps along the path, however they are escaped.
  if (value === '.' || value === '..') throw new ShoalClientError('invalid', `${name} cannot be ${value} in a path`);
  return encodeURIComponent(value.replace(/\p{Surrogate}/gu, '\uFFFD'));
}

function blobOf(content: Blob | Uint8Array | string): Blob {
  if (content instanceof Blob) return content;
  // The DOM's types rule out bytes in shared memory.
  const part = content as Uint8Array<ArrayBuffer> | string;
  return new Blob([part]);
}

function fileBody(file: Files['file'] | undefined): Body {
  if (file === undefined) throw new ShoalClientError('invalid', 'missing fields: file');
  if (typeof file === 'string' || file instanceof Uint8Array || file instanceof Blob) return blobOf(file);
  return 'getReader' in file ? chunksOf(file) : file;
}

/** A Blob, unlike a FormData, has a size, can be sent again, and leaves the line ends of a field alone. */
function formOf(fields: Fields, files: Files['files'] = []): Pick<Encoded, 'type' | 'body'> {
  const boundary = `shoal-${randomId()}`;
  const head = (name: string): string => `--${boundary}\r\nContent-Disposition: form-data; name="${name}"`;
  const parts: (string | Blob)[] = textsOf(fields).map(([name, text]) => `${head(name)}\r\n\r\n${text}\r\n`);
  for (const file of files) {
    const name = String(new URLSearchParams({ '': file.name }))
      .slice(1)
      .replaceAll('+', '%20')
      .replaceAll('*', '%2A');
    parts.push(`${head('files[]')}; filename*=UTF-8''${name}\r\nContent-Type: application/octet-stream\r\n\r\n`);
    parts.push(blobOf('data' in file ? file.data : file), '\r\n');
  }
  return { type: `multipart/form-data; boundary=${boundary}`, body: new Blob([...parts, `--${boundary}--\r\n`]) };
}

export function encodeRequest({ path: pattern, input }: Route, request: object): Encoded {
  const fields: Fields = { ...request };
  const path = pattern.slice(1).replace(/:(\w+)/g, (_, name: string) => {
    const segment = segmentOf(name, fields[name]);
    fields[name] = undefined;
    return segment;
  });
  switch (input) {
    case 'json':
      return { target: path, type: 'application/json', body: JSON.stringify(fields) };
    case 'query':
      return { target: withQuery(path, fields) };
    case 'upload': {
      const { file, ...others } = fields as Partial<Files>;
      return { target: withQuery(path, others), type: 'application/octet-stream', body: fileBody(file) };
    }
    case 'files': {
      // With the collection in the query string, a caller without the right is refused before the files are read.
      const { files, collection, ...others } = fields as Partial<Files> & Fields;
      return { target: withQuery(path, { collection }), ...formOf(others, files) };
    }
  }
}
