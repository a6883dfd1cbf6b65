/** Reads what ByteWriter wrote. */
export class ByteReader {
  readonly bytes: Buffer;
  readonly view: DataView;
  at: number = 0;

  constructor(bytes: Uint8Array) {
    this.bytes = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  varint(): number {
    let value = 0;
    for (let shift = 0; ; shift += 7) {
      const byte = this.bytes[this.at++];
      value |= (byte & 0x7f) << shift;
      if (!(byte & 0x80)) return value >>> 0;
    }
  }

  skipByteString(): void {
    const length = this.varint();
    this.at += length;
  }

  /** Reads a byte string, and gives a number below zero when it goes before `other`. */
  compareByteString(other: string): number {
    const length = this.varint();
    const { bytes, at } = this;
    this.at += length;
    const shared = Math.min(length, other.length);
    for (let i = 0; i < shared; i++) {
      const difference = bytes[at + i] - other.charCodeAt(i);
      if (difference !== 0) return difference;
    }
    return length - other.length;
  }

  byteString(): string {
    const length = this.varint();
    const start = this.at;
    this.at += length;
    if (length > 12) return this.bytes.toString('latin1', start, this.at);
    // For a short string the call into C++ costs more than joining characters.
    let text = '';
    for (let i = start; i < this.at; i++) text += String.fromCharCode(this.bytes[i]);
    return text;
  }
}
