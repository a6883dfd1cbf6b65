import { ByteWriter } from '../encoding/byte-writer.js';
import { applyCode, codeBetween } from '../term-keys.js';

/*
 * A segment's lexicon lists its words as written, each with its stem, and every stem as a word of its own. Entries are
 * in byte order: the characters shared with the word before (varint), the rest of the word, and the stem as a code
 * from the word. A word of several stems has an entry for each.
 */

function isContinuation(byte: number): boolean {
  return (byte & 0xc0) === 0x80;
}

/** Takes byte strings. */
export class LexiconWriter {
  /** A stem, or a word, a zero and its stem's code. A word sorts near its stem, so these come nearly in order. */
  private readonly entries: string[] = [];

  add(stem: string, formCodes: string[]): void {
    this.entries.push(stem);
    for (const code of formCodes) {
      if (code.length === 1 && code.charCodeAt(0) === stem.length) continue;
      const word = applyCode(stem, code);
      this.entries.push(`${word}\0${codeBetween(word, stem)}`);
    }
  }

  finish(): Uint8Array {
    const out = new ByteWriter();
    let before = '';
    for (const entry of this.entries.sort()) {
      if (entry === before) continue;
      const zero = entry.indexOf('\0');
      const end = zero < 0 ? entry.length : zero;
      let shared = 0;
      while (shared < end && entry.charCodeAt(shared) === before.charCodeAt(shared)) shared++;
      while (shared < end && isContinuation(entry.charCodeAt(shared))) shared--;
      let characters = 0;
      for (let at = 0; at < shared; at++) if (!isContinuation(entry.charCodeAt(at))) characters++;
      out.varint(characters);
      out.byteString(entry, shared, end);
      out.byteString(entry, Math.min(end + 1, entry.length));
      before = entry;
    }
    return out.written();
  }
}
