import { ByteWriter } from './byte-writer.js';
import { IntList } from './int-list.js';

/** A growing list of byte strings, end to end in one buffer, off the JavaScript heap. */
export class ByteStrings {
  /** What is written here becomes the next string at `end()`. */
  readonly out: ByteWriter = new ByteWriter();
  /** Where each starts, and where the last ends. */
  private readonly starts: IntList = new IntList();

  constructor() {
    this.starts.push(0);
  }

  get count(): number {
    return this.starts.length - 1;
  }

  clear(): void {
    this.out.length = 0;
    this.starts.length = 1;
  }

  /** Returns its index. */
  end(): number {
    this.starts.push(this.out.length);
    return this.starts.length - 2;
  }

  /** Takes a string whose characters are bytes. */
  addText(text: string): number {
    this.out.text(text);
    return this.end();
  }

  /** The index of these bytes, which are added if they are new. It looks at every string. */
  intern(bytes: Buffer, start: number, end: number): number {
    for (let index = 0; index < this.count; index++) if (this.holds(index, bytes, start, end)) return index;
    this.out.copy(bytes, start, end);
    return this.end();
  }

  startOf(index: number): number {
    return this.starts.values[index];
  }

  endOf(index: number): number {
    return this.starts.values[index + 1];
  }

  textOf(index: number): string {
    return this.out.bytes.toString('latin1', this.startOf(index), this.endOf(index));
  }

  holds(index: number, bytes: Buffer, start: number, end: number): boolean {
    const from = this.startOf(index);
    return (
      this.endOf(index) - from === end - start &&
      sharedLength(this.out.bytes, from, bytes, start, end - start) === end - start
    );
  }

  compare(a: number, b: number): number {
    const { bytes } = this.out;
    return compareBytes(bytes, this.startOf(a), this.endOf(a), bytes, this.startOf(b), this.endOf(b));
  }
}

/** How many bytes two runs start with in common, up to `most`. */
export function sharedLength(a: Buffer, aStart: number, b: Buffer, bStart: number, most: number): number {
  let shared = 0;
  while (shared < most && a[aStart + shared] === b[bStart + shared]) shared++;
  return shared;
}

// Keys and ids are short and mostly differ early, where Buffer.compare's call into C++ would be the whole cost.
export function compareBytes(a: Buffer, aStart: number, aEnd: number, b: Buffer, bStart: number, bEnd: number): number {
  const most = Math.min(aEnd - aStart, bEnd - bStart);
  const shared = sharedLength(a, aStart, b, bStart, most);
  return shared < most ? a[aStart + shared] - b[bStart + shared] : aEnd - aStart - (bEnd - bStart);
}

/** Four bytes from `at`, with zeros past `end`, as a signed number. Strings in order have these in order. */
export function headOfBytes(bytes: Buffer, at: number, end: number): number {
  if (at + 4 <= end) return ((bytes[at] - 0x80) << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
  let head = -0x80000000;
  for (let i = 0; at + i < end; i++) head ^= bytes[at + i] << (24 - 8 * i);
  return head;
}
