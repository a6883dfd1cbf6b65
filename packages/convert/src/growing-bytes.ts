/** Collects copies of byte ranges, so that the chunks that they came from can be freed or reused. */
export class GrowingBytes {
  private buffer = Buffer.allocUnsafeSlow(4096);
  length = 0;

  append(bytes: Uint8Array): void {
    const needed = this.length + bytes.length;
    if (needed > this.buffer.length) {
      const larger = Buffer.allocUnsafeSlow(Math.max(needed, this.buffer.length * 2));
      larger.set(this.view());
      this.buffer = larger;
    }
    this.buffer.set(bytes, this.length);
    this.length = needed;
  }

  /** Valid until the next change. */
  view(): Buffer {
    return this.buffer.subarray(0, this.length);
  }

  /** A copy that has an ArrayBuffer to itself, and so can be moved to a thread. */
  copy(end = this.length): Uint8Array<ArrayBuffer> {
    return new Uint8Array(this.buffer.subarray(0, end));
  }

  dropFirst(count: number): void {
    this.buffer.copyWithin(0, count, this.length);
    this.length -= count;
  }

  clear(): void {
    this.length = 0;
  }
}

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
