/** Reads bits, the most significant first. Past the end it reads zeros, so a caller checks `position` instead. */
export class BitReader {
  readonly bytes: Uint8Array;
  position: number;

  constructor(bytes: Uint8Array, position: number) {
    this.bytes = bytes;
    this.position = position;
  }

  /** At most 24 bits. */
  read(count: number): number {
    const { bytes, position } = this;
    const at = position >>> 3;
    const word = (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
    this.position += count;
    return (word << (position & 7)) >>> (32 - count);
  }

  /** Signed, as checksums are everywhere here. */
  read32(): number {
    return (this.read(16) << 16) | this.read(16);
  }

  read48(): number {
    return this.read(24) * 2 ** 24 + this.read(24);
  }
}
