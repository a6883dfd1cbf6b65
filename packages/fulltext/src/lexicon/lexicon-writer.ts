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

/** Fewer terms than this are soon merged away, and are quick to list from the dictionary if a query needs them. */
const WORTH_STORING = 40_000;

/** Takes byte strings. */
export class LexiconWriter {
  /** A stem, or a word, a zero and its stem's code. A word sorts near its stem, so these come nearly in order. */
  private readonly entries: string[] = [];
  /** The terms that are not in `entries` yet. */
  private stems: string[] = [];
  private forms: string[][] = [];

  get worthStoring(): boolean {
    return this.entries.length > 0;
  }

  /** It keeps `formCodes`. */
  add(stem: string, formCodes: string[]): void {
    this.forms.push(formCodes);
    if (this.stems.push(stem) === WORTH_STORING) this.makeEntries();
  }

  finish(): Uint8Array {
    this.makeEntries();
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

  private makeEntries(): void {
    for (const [term, stem] of this.stems.entries()) {
      this.entries.push(stem);
      for (const code of this.forms[term]) {
        if (code.length === 1 && code.charCodeAt(0) === stem.length) continue;
        const word = applyCode(stem, code);
        this.entries.push(`${word}\0${codeBetween(word, stem)}`);
      }
    }
    [this.stems, this.forms] = [[], []];
  }
}
