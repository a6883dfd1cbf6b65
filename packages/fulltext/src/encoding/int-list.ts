/** A growing list of 32-bit integers, off the JavaScript heap. */
export class IntList {
  /** May be another array after any call that adds. */
  values: Int32Array = new Int32Array(256);
  length: number = 0;

  push(value: number): void {
    if (this.length === this.values.length) this.reserve(1);
    this.values[this.length++] = value;
  }

  /** Makes room for `count` more values. */
  reserve(count: number): void {
    if (this.length + count > this.values.length) this.widen(count);
  }

  /** Makes it this many zeros, and returns `values`. */
  zeros(length: number): Int32Array {
    this.length = 0;
    this.reserve(length);
    this.length = length;
    return this.values.fill(0, 0, length);
  }

  private widen(count: number): void {
    const wider = new Int32Array(Math.max(this.length + count, this.values.length * 2));
    wider.set(this.values);
    this.values = wider;
  }
}
