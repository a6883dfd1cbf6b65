/** Up to this many bytes are copied quicker by a loop than by a call into C++. */
const SHORT = 64;

/** A growing buffer. Numbers are little-endian. */
export class ByteWriter {
  bytes: Buffer;
  length: number = 0;

  constructor(capacity = 1024) {
    this.bytes = Buffer.allocUnsafeSlow(capacity);
  }

  /** Makes room for `count` more bytes. `bytes` may be another buffer afterwards. */
  reserve(count: number): void {
    if (this.length + count > this.bytes.length) this.widen(count);
  }

  uint8(value: number): void {
    this.reserve(1);
    this.bytes[this.length++] = value;
  }

  uint32(value: number): void {
    this.reserve(4);
    this.setUint32(this.length, value);
    this.length += 4;
  }

  setUint32(at: number, value: number): void {
    const { bytes } = this;
    bytes[at] = value;
    bytes[at + 1] = value >>> 8;
    bytes[at + 2] = value >>> 16;
    bytes[at + 3] = value >>> 24;
  }

  /** Leaves `count` bytes to be set later, and returns where they start. */
  skip(count: number): number {
    this.reserve(count);
    this.length += count;
    return this.length - count;
  }

  /** LEB128, for values below 2^32. */
  varint(value: number): void {
    this.reserve(5);
    let rest = value;
    for (; rest > 0x7f; rest >>>= 7) this.bytes[this.length++] = (rest & 0x7f) | 0x80;
    this.bytes[this.length++] = rest;
  }

  /** A string whose characters are bytes. */
  text(text: string): void {
    const at = this.skip(text.length);
    const { bytes } = this;
    for (let i = 0; i < text.length; i++) bytes[at + i] = text.charCodeAt(i);
  }

  copy(from: Buffer, start: number, end: number): void {
    const at = this.skip(end - start) - start;
    const { bytes } = this;
    if (end - start > SHORT) from.copy(bytes, at + start, start, end);
    else for (let i = start; i < end; i++) bytes[at + i] = from[i];
  }

  /** A length, then the bytes. */
  byteString(from: Buffer, start: number, end: number): void {
    this.varint(end - start);
    this.copy(from, start, end);
  }

  /** Valid until the next write. */
  written(): Uint8Array {
    return this.bytes.subarray(0, this.length);
  }

  private widen(count: number): void {
    const wider = Buffer.allocUnsafeSlow(Math.max(this.length + count, this.bytes.length * 2));
    this.bytes.copy(wider, 0, 0, this.length);
    this.bytes = wider;
  }
}
