/** Bytes of a key that fit in a number. */
export const HEAD_BYTES = 6;

export const EMPTY_HASH = 0x811c9dc5 | 0;

/** One step of FNV-1a. */
export function hashed(hash: number, byte: number): number {
  return Math.imul(hash ^ byte, 0x01000193);
}

/** A key of the dictionary, made ready once for a lookup in many segments. */
export class DictionaryKey {
  /** A byte string: see term-keys.ts. */
  readonly text: string;
  /** Its first bytes as a number. Keys in order have their heads in order. */
  readonly head: number;
  readonly hash: number;

  constructor(text: string) {
    let head = 0;
    let hash = EMPTY_HASH;
    for (let at = 0; at < HEAD_BYTES; at++) head = 256 * head + (at < text.length ? text.charCodeAt(at) : 0);
    for (let at = 0; at < text.length; at++) hash = hashed(hash, text.charCodeAt(at));
    this.text = text;
    this.head = head;
    this.hash = hash;
  }
}
