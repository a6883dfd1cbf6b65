import type { Fields } from '../listeners/binding.js';
import { isObject } from '../operations/parse-input.js';

/** The field in which a result says that it is not whole. */
export const CUT = 'result_cut';

/** Below this, fewer results serve a reader better than shorter ones. */
const SHORTEST_TEXT = 400;
/** An object with more keys is a table, such as of collections, and may lose some. */
const MOST_FIELDS = 32;
/** A part of one of these is of no use. */
const NAMES = new Set(['id', 'key', 'docId', 'nextCursor']);

function timeOf(seconds: unknown): string | undefined {
  return typeof seconds === 'number' ? new Date(1000 * seconds).toISOString().replace('.000', '') : undefined;
}

/** Documents in MDDB's MCP have other names than over HTTP, and times in RFC 3339. */
export function withDocumentsShown(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withDocumentsShown);
  if (!isObject(value)) return value;
  const { contentMd, addedAt, updatedAt, expiresAt, ...rest } = value;
  if (typeof addedAt === 'number' && typeof rest.key === 'string') {
    const times = { added_at: timeOf(addedAt), updated_at: timeOf(updatedAt), expires_at: timeOf(expiresAt) };
    return { ...rest, content_md: contentMd, ...times };
  }
  return Object.fromEntries(Object.entries(value).map(([name, each]) => [name, withDocumentsShown(each)]));
}

/** Never between the halves of a surrogate pair. */
export function startOf(text: string, length: number): string {
  const start = text.slice(0, length);
  return length < text.length && /[\ud800-\udbff]/.test(start.slice(-1)) ? start.slice(0, -1) : start;
}

interface Caps {
  text: number;
  list: number;
}

interface Losses {
  texts: number;
  /** The first few, in words. */
  lists: string[];
}

function shrink(value: unknown, name: string, caps: Caps, losses: Losses): unknown {
  const keep = <T>(all: T[], most: number): T[] => {
    if (all.length > most && losses.lists.length < 3)
      losses.lists.push(`${most} of ${all.length} ${startOf(name, 40)}`);
    return all.slice(0, most);
  };
  if (typeof value === 'string') {
    if (value.length <= caps.text || NAMES.has(name)) return value;
    losses.texts++;
    const start = startOf(value, caps.text);
    return `${start}[cut: ${value.length - start.length} more characters]`;
  }
  if (Array.isArray(value)) return keep(value, caps.list).map((each) => shrink(each, name, caps, losses));
  if (!isObject(value)) return value;
  const entries = keep(Object.entries(value), Math.max(caps.list, MOST_FIELDS));
  return Object.fromEntries(entries.map(([key, each]) => [key, shrink(each, key, caps, losses)]));
}

function render(result: Fields, caps: Caps): string {
  const losses: Losses = { texts: 0, lists: [] };
  const shrunk = shrink(result, 'fields', caps, losses) as Fields;
  const lostItems = losses.lists.length > 0;
  const notices = [
    result[CUT],
    lostItems && `Lists are cut, and show only their start: ${losses.lists.join(', ')}. Ask for fewer at a time.`,
    losses.texts > 0 &&
      `Texts are cut where marked (${losses.texts}), so do not write them back. get_document reads a whole document.`,
  ];
  // The cursor leads past the whole page, and so past what was left out of it.
  const cursor = lostItems && { nextCursor: undefined };
  return JSON.stringify({ ...shrunk, ...cursor, [CUT]: notices.filter(Boolean).join(' ') });
}

/** The text for the largest cap from `least` to `most` at which it fits. */
function largestFitting(least: number, most: number, chars: number, at: (cap: number) => string): string | undefined {
  let best: string | undefined;
  // Starting from the least spares the search when nothing fits.
  for (let cap = least; least <= most; cap = (least + most) >>> 1) {
    const text = at(cap);
    if (text.length <= chars) [best, least] = [text, cap + 1];
    else most = cap - 1;
  }
  return best;
}

/** JSON of at most `chars` characters. Long texts are cut first, all to one length, and then long lists. */
export function fit(result: Fields, chars: number): string {
  const whole = JSON.stringify(result);
  if (whole.length <= chars) return whole;
  const notice = 'This is the start of a result that is too large to show.';
  return (
    largestFitting(SHORTEST_TEXT, chars, chars, (text) => render(result, { text, list: chars })) ??
    largestFitting(1, chars, chars, (list) => render(result, { text: SHORTEST_TEXT, list })) ??
    JSON.stringify({ start: startOf(whole, chars >>> 2), [CUT]: notice })
  );
}
