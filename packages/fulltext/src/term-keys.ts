/**
 * The keys of a segment's one dictionary. A key is UTF-8 held in a string of one character for each byte, so that
 * JavaScript's own comparison gives byte order. No word starts with a control character, so the kinds never meet.
 */

const NOT_ASCII = /[\u0080-\uffff]/;

export function toByteString(text: string): string {
  return NOT_ASCII.test(text) ? Buffer.from(text).toString('latin1') : text;
}

export function fromByteString(bytes: string): string {
  return NOT_ASCII.test(bytes) ? Buffer.from(bytes, 'latin1').toString() : bytes;
}

// 0xff is never part of UTF-8, so it ends a name whatever the name holds.
function field(kind: string, name: string): string {
  return `${kind}${toByteString(name)}\xff`;
}

/** A stem in the content. */
export function contentKey(stem: string): string {
  return toByteString(stem);
}

/** The "frequency" of a metadata value says whether it is the first of its key, which is the one that ranges test. */
export const [FIRST_VALUE, LATER_VALUE] = [1, 2];

/** What the keys of all whole metadata values start with. */
export const META_VALUES = '\x01';

/** One whole metadata value, for filters. It has no positions. */
export function metaValueKey(name: string, value: string): string {
  return field(META_VALUES, name) + toByteString(value);
}

/** Followed by a content key, a stem in the values of one metadata field. */
export function metaTextPrefix(name: string): string {
  return field('\x02', name);
}

/** Its "frequency" in a document is the number of tokens in that metadata field. It has no positions. */
export function metaLengthKey(name: string): string {
  return field('\x03', name);
}

export const EXPIRY_PREFIX = '\x04';

/** The second at which a document expires, big-endian, so that keys are in the order of time. It has no positions. */
export function expiryKey(expiresAt: number): string {
  const bytes = Buffer.allocUnsafe(6);
  bytes.writeUIntBE(expiresAt, 0, 6);
  return EXPIRY_PREFIX + bytes.toString('latin1');
}

/** The first 32 bits of a content's hash: enough to find the few documents to compare in full. It has no positions. */
export function contentHashKey(hash: string): string {
  const head = parseInt(hash.slice(0, 8), 16);
  return String.fromCharCode(5, head >>> 24, (head >>> 16) & 0xff, (head >>> 8) & 0xff, head & 0xff);
}

/** One byte string told from another: the count of bytes that they start with in common, then the rest. */
export function codeBetween(from: string, to: string): string {
  const most = Math.min(from.length, to.length, 0xff);
  let shared = 0;
  while (shared < most && from.charCodeAt(shared) === to.charCodeAt(shared)) shared++;
  return String.fromCharCode(shared) + to.slice(shared);
}

export function applyCode(from: string, code: string): string {
  return from.slice(0, code.charCodeAt(0)) + code.slice(1);
}

/** A word as written, told from its stem. */
export function formCode(stem: string, word: string): string {
  return codeBetween(toByteString(stem), toByteString(word));
}

export function wordOfForm(stem: string, code: string): string {
  return fromByteString(applyCode(toByteString(stem), code));
}
