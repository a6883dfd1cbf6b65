import { isUtf8 } from 'node:buffer';
import { LIMITS, messageOf, pastLimit } from '@shoal/core';

/** One document of an imported file, or why it cannot be read. `place` is a line or an entry, for messages. */
export type ImportRecord = { place: string } & ({ fields: unknown } | { flaw: string });

const [NEWLINE, QUOTE, BACKSLASH, COMMA] = [0x0a, 0x22, 0x5c, 0x2c];
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];
/** White space, commas, and the byte-order mark, which joined files have in their middle too. */
const BETWEEN = new Set([0x20, 0x09, 0x0d, NEWLINE, COMMA, 0xef, 0xbb, 0xbf]);

/** JSON may spell a byte with six characters, and a number with about twenty. */
export function largestRecord(): number {
  return 6 * (LIMITS.documentBytes + LIMITS.metaBytes) + 32 * LIMITS.dimensions;
}

export function parseRecord(place: string, bytes: Buffer): ImportRecord {
  if (!isUtf8(bytes)) return { place, flaw: 'it is not UTF-8: convert the file, for instance with iconv' };
  try {
    return { place, fields: JSON.parse(bytes.toString()) };
  } catch (error) {
    return { place, flaw: `invalid JSON: ${messageOf(error)}` };
  }
}

/**
 * Cuts a stream into its JSON objects: one on each line, or indented, or in an array. A broken one costs only itself,
 * since a string ends at the end of its line, and a line that starts with `{` starts the next.
 */
export class JsonRecords {
  private line: number = 1;
  private startsLine: boolean = true;
  private openArrays: number = 0;
  private skipsLine: boolean = false;

  /** The rest is of the object that is being read, if `depth` is above 0. */
  private depth: number = 0;
  private firstLine: number = 0;
  private inString: boolean = false;
  private escaped: boolean = false;
  private pieces: Uint8Array[] = [];
  private bytes: number = 0;
  private values: number = 0;

  take(chunk: Uint8Array): ImportRecord[] {
    const records: ImportRecord[] = [];
    let start = 0;
    for (let at = 0; at < chunk.length; at++) {
      const byte = chunk[at];
      if (this.inString && byte !== NEWLINE) {
        if (this.escaped) this.escaped = false;
        else if (byte === QUOTE) this.inString = false;
        else if (byte === BACKSLASH) this.escaped = true;
        continue;
      }
      if (this.inString || (this.depth > 0 && this.startsLine && byte === OPEN_OBJECT)) records.push(this.cutShort());
      this.startsLine = byte === NEWLINE;
      if (byte === NEWLINE) {
        this.line++;
        this.skipsLine = false;
      } else if (this.depth === 0) {
        start = at;
        if (!this.skipsLine) this.stepOutside(byte, records);
      } else if (this.stepInside(byte)) {
        this.keep(chunk.subarray(start, at + 1));
        records.push(this.complete());
      }
    }
    if (this.depth > 0) this.keep(chunk.subarray(start));
    return records;
  }

  end(): ImportRecord[] {
    if (this.depth > 0) return [this.cutShort()];
    return this.openArrays > 0 ? [{ place: `line ${this.line}`, flaw: 'the file ends inside its array' }] : [];
  }

  private stepOutside(byte: number, records: ImportRecord[]): void {
    if (byte === OPEN_OBJECT)
      [this.depth, this.firstLine, this.pieces, this.bytes, this.values] = [1, this.line, [], 0, 0];
    else if (byte === OPEN_ARRAY) this.openArrays++;
    else if (byte === CLOSE_ARRAY && this.openArrays > 0) this.openArrays--;
    else if (!BETWEEN.has(byte)) {
      records.push({ place: `line ${this.line}`, flaw: 'expected a JSON object' });
      this.skipsLine = true;
    }
  }

  /** True at the object's end. */
  private stepInside(byte: number): boolean {
    if (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) return --this.depth === 0;
    if (byte === QUOTE) this.inString = true;
    else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) this.depth++;
    else if (byte !== COMMA) return false;
    this.values++;
    return false;
  }

  private keep(piece: Uint8Array): void {
    if ((this.bytes += piece.length) > largestRecord()) this.pieces = [];
    else this.pieces.push(piece);
  }

  private complete(): ImportRecord {
    const place = `line ${this.firstLine}`;
    const pieces = this.pieces.splice(0);
    if (pieces.length === 0) return { place, flaw: pastLimit('its JSON', this.bytes, 'documentBytes') };
    if (this.values > LIMITS.bodyValues)
      return { place, flaw: pastLimit('the number of values', this.values, 'bodyValues') };
    return parseRecord(place, Buffer.concat(pieces));
  }

  private cutShort(): ImportRecord {
    [this.depth, this.inString, this.escaped, this.pieces] = [0, false, false, []];
    return { place: `line ${this.firstLine}`, flaw: 'its JSON is cut short' };
  }
}
