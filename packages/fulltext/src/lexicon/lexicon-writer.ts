import { ByteStrings, sharedLength } from '../encoding/byte-strings.js';
import { ByteWriter } from '../encoding/byte-writer.js';
import { orderOfKeys } from '../segment/key-order.js';
import type { SegmentStorage } from '../segment/segment-file.js';
import { TermWalk, type DictionaryBlocks } from '../segment/term-walk.js';

/*
 * A segment's lexicon lists its words as written, each with its stem, and every stem as a word of its own. Entries are
 * in byte order: the characters shared with the word before (varint), the rest of the word, and the stem as a code
 * from the word. A word of several stems has an entry for each.
 */

function isContinuation(byte: number): boolean {
  return (byte & 0xc0) === 0x80;
}

export class LexiconWriter {
  /** A stem, or a word, a zero and its stem's code. */
  private readonly entries: ByteStrings = new ByteStrings();

  /** Takes the key of a term that has positions, and the codes of its forms. */
  add(key: Buffer, keyStart: number, end: number, codes: ByteStrings): void {
    const { entries } = this;
    const { out } = entries;
    const stem = key[keyStart] === 2 ? key.indexOf(0xff, keyStart) + 1 : keyStart;
    out.copy(key, stem, end);
    entries.end();
    for (let form = 0; form < codes.count; form++) {
      const rest = codes.startOf(form) + 1;
      const shared = codes.out.bytes[rest - 1];
      if (rest === codes.endOf(form) && shared === end - stem) continue;
      out.copy(key, stem, stem + shared);
      out.copy(codes.out.bytes, rest, codes.endOf(form));
      out.uint8(0);
      out.uint8(shared);
      out.copy(key, stem + shared, end);
      entries.end();
    }
  }

  finish(): Uint8Array {
    const { entries } = this;
    const { bytes } = entries.out;
    const out = new ByteWriter();
    const order = orderOfKeys(entries);
    for (let at = 0, before = 0, beforeLength = 0; at < order.length; at++) {
      const start = entries.startOf(order[at]);
      const end = entries.endOf(order[at]);
      if (at > 0 && entries.holds(order[at - 1], bytes, start, end)) continue;
      let wordEnd = start;
      while (wordEnd < end && bytes[wordEnd] !== 0) wordEnd++;
      let rest = start + sharedLength(bytes, start, bytes, before, Math.min(wordEnd - start, beforeLength));
      while (rest < wordEnd && isContinuation(bytes[rest])) rest--;
      let characters = 0;
      for (let byte = start; byte < rest; byte++) if (!isContinuation(bytes[byte])) characters++;
      out.varint(characters);
      out.byteString(bytes, rest, wordEnd);
      out.byteString(bytes, Math.min(wordEnd + 1, end), end);
      before = start;
      beforeLength = wordEnd - start;
    }
    return out.written();
  }
}

/** The lexicon of a segment that was too small to store one. */
export function listWords(segment: DictionaryBlocks, storage: SegmentStorage): Uint8Array {
  const [lexicon, codes] = [new LexiconWriter(), new ByteStrings()];
  for (const walk = new TermWalk(segment, storage); walk.next();) {
    walk.open();
    const { positions } = walk;
    codes.clear();
    for (let left = positions.varint(); left > 0; left--) {
      const length = positions.varint();
      codes.intern(positions.bytes, positions.at, (positions.at += length));
    }
    if (codes.count > 0) lexicon.add(walk.terms.bytes, walk.keyStart, walk.keyEnd, codes);
  }
  return lexicon.finish();
}
