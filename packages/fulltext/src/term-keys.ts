/**
 * The keys of a segment's one dictionary. A key is UTF-8 held in a string of one character for each byte, so that
 * JavaScript's own comparison gives byte order. No word starts with a control character, so the kinds never meet.
 */

const NOT_ASCII = /[\u0080-\uffff]/;

export function toByteString(text: string): string {
  return NOT_ASCII.test(text) ? Buffer.from(text).toString('latin1') : text;
}

// 0xff is never part of UTF-8, so it ends a name whatever the name holds.
function field(kind: string, name: string): string {
  return `${kind}${toByteString(name)}\xff`;
}

/** A stem in the content. */
export function contentKey(stem: string): string {
  return toByteString(stem);
}

/** One whole metadata value, for filters. It has no positions. */
export function metaValueKey(name: string, value: string): string {
  return field('\x01', name) + toByteString(value);
}

/** Followed by a content key, a stem in the values of one metadata field. */
export function metaTextPrefix(name: string): string {
  return field('\x02', name);
}

/** Its "frequency" in a document is the number of tokens in that metadata field. It has no positions. */
export function metaLengthKey(name: string): string {
  return field('\x03', name);
}

/** A word as written, told from its stem: the count of bytes that they start with in common, then the rest. */
export function formCode(stem: string, word: string): string {
  const [from, to] = [toByteString(stem), toByteString(word)];
  const most = Math.min(from.length, to.length, 0xff);
  let shared = 0;
  while (shared < most && from.charCodeAt(shared) === to.charCodeAt(shared)) shared++;
  return String.fromCharCode(shared) + to.slice(shared);
}
