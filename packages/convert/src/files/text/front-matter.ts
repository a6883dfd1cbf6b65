import { LIMITS, ShoalError, pastLimit, type Meta } from '@shoal/core';
import { isAlias, isMap, isNode, isScalar, isSeq, parseDocument, type Document } from 'yaml';
import { countLines } from './decode.js';

const OPENING = /^\s*---[ \t]*\r?\n/;
/** A block that does not begin with a field is text between two rules. */
const FIRST_FIELD = /^[ \t]*(?:\{|(?:"[^"]*"|'[^']*'|[^\s:#*>[-][^:]*):(?:\s|$))/;
const DEEPEST = 32;

/**
 * Divides a text into its YAML front matter and the rest. Values stay as they were typed, so `1.10`, `no` and dates
 * are text. A list gives several values, and a nested field gets a dotted name.
 */
export function splitFrontMatter(text: string): { meta: Meta; body: string } {
  const start = OPENING.exec(text)?.[0].length;
  const closing = /^(?:---+|\.\.\.)[ \t]*$/gm;
  closing.lastIndex = start ?? text.length;
  const end = start === undefined ? undefined : closing.exec(text)?.index;
  if (start === undefined || end === undefined) return { meta: [], body: text };

  const yaml = text.slice(start, end);
  const first = /^[ \t]*[^\s#].*/m.exec(yaml)?.[0];
  // A line that begins with `#` may be a heading, and alone is not taken for a comment.
  if (first === undefined ? /\S/.test(yaml) : !FIRST_FIELD.test(first)) return { meta: [], body: text };
  const bytes = Buffer.byteLength(yaml);
  if (bytes > LIMITS.frontMatterBytes)
    throw new ShoalError('tooLarge', pastLimit('the front matter', bytes, 'frontMatterBytes'));

  const refuse = (at: number, reason: string): never => {
    const line = 1 + countLines(text, start + at);
    throw new ShoalError('invalid', `the front matter is not valid YAML at line ${line}: ${reason}`);
  };
  const { contents, errors } = parseYaml(yaml) ?? refuse(0, `it nests more than ${DEEPEST} deep`);
  if (errors.length > 0) {
    const [{ pos, code, message }] = errors;
    refuse(pos[0], code === 'BLOCK_AS_IMPLICIT_KEY' ? 'a value that holds ": " needs quotes around it' : message);
  }
  const rest = text.slice(closing.lastIndex);
  const firstLine = rest.lastIndexOf('\n', rest.search(/\S/)) + 1;
  return { meta: flatten(contents, refuse), body: rest.slice(firstLine).trimEnd() };
}

/** Undefined when it nests so deeply that the library runs out of stack. */
function parseYaml(yaml: string): Document | undefined {
  try {
    // The check for repeated keys is quadratic. A repeated key keeps all its values instead.
    return parseDocument(yaml, { schema: 'failsafe', uniqueKeys: false, prettyErrors: false });
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

function flatten(root: unknown, refuse: (at: number, reason: string) => never): Meta {
  const fields = new Map<string, string[]>();
  const anchors = new Map<string, unknown>();
  let bytes = 0;

  function visit(node: unknown, name: string, depth: number, overridden?: Set<string>): void {
    const at = (isNode(node) && node.range?.[0]) || 0;
    const value = isScalar(node) ? (node.source ?? '') : '';
    // Aliases can make a few lines stand for gigabytes.
    if ((bytes += name.length + value.length + 4) > LIMITS.metaBytes)
      throw new ShoalError(
        'tooLarge',
        `the front matter expands past the limit of ${LIMITS.metaBytes} bytes (metaBytes)`,
      );
    if (depth > DEEPEST) refuse(at, `it nests more than ${DEEPEST} deep`);
    if (isAlias(node)) {
      const target = anchors.get(node.source) ?? refuse(at, `*${node.source} names no anchor: put it in quotes`);
      return visit(target, name, depth + 1, overridden);
    }
    if (isNode(node) && node.anchor) anchors.set(node.anchor, node);
    if (isMap(node)) {
      const keys = node.items.map(({ key }) =>
        isScalar(key) ? (key.source ?? '') : refuse(at, 'a value that begins with "{" needs quotes around it'),
      );
      const taken = keys.includes('<<') ? new Set([...keys, ...(overridden ?? [])]) : undefined;
      bytes += keys.length + (taken?.size ?? 0);
      for (const [place, key] of keys.entries()) {
        const { value } = node.items[place];
        if (key === '<<') visit(value, name, depth + 1, taken);
        else if (!overridden?.has(key)) visit(value, name ? `${name}.${key}` : key, depth + 1);
      }
    } else if (isSeq(node) && node.items.length > 0) {
      for (const item of node.items) visit(item, name, depth + 1, overridden);
    } else if (name !== '') {
      const values = fields.get(name.toWellFormed()) ?? [];
      if (value !== '' || (isScalar(node) && node.type !== 'PLAIN')) values.push(value.toWellFormed());
      fields.set(name.toWellFormed(), values);
    }
  }
  visit(root, '', 0);
  return [...fields];
}
