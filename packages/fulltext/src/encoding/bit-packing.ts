import type { ByteWriter } from './byte-writer.js';

/** A value is read with one unaligned 32-bit load, which may start up to 7 bits before it. */
const WIDEST = 25;
/** That load may also run past the last value, so a buffer of packed values ends in this many spare bytes. */
export const PADDING = 4;

export function bitsFor(largest: number): number {
  return 32 - Math.clz32(largest);
}

export function widthOf(values: Int32Array, start: number, end: number): number {
  let all = 0;
  for (let i = start; i < end; i++) all |= values[i];
  return bitsFor(all);
}

export function packedBytes(count: number, width: number): number {
  return Math.ceil((count * width) / 8);
}

/** Appends `values[start..end)`, `width` bits each, lowest bit first. */
export function pack(out: ByteWriter, values: Int32Array, start: number, end: number, width: number): void {
  if (width === 0) return;
  if (width > WIDEST) throw new RangeError(`cannot pack values of ${width} bits`);
  let at = out.skip(packedBytes(end - start, width));
  const { bytes } = out;
  let pending = 0;
  let bits = 0;
  for (let i = start; i < end; i++) {
    pending |= values[i] << bits;
    for (bits += width; bits >= 8; bits -= 8) {
      bytes[at++] = pending;
      pending >>>= 8;
    }
  }
  if (bits > 0) bytes[at] = pending;
}

/** The value at `index` of those packed from byte `at`. */
export function unpackOne(view: DataView, at: number, width: number, index: number): number {
  const bit = index * width;
  return (view.getInt32(at + (bit >>> 3), true) >>> (bit & 7)) & ((1 << width) - 1);
}

/** The sum of the values from one index up to another, of those packed from byte `at`. */
export function sumPacked(view: DataView, at: number, width: number, from: number, to: number): number {
  const mask = (1 << width) - 1;
  let sum = 0;
  let index = from;
  // One load holds four narrow values, as frequencies mostly are.
  for (; width <= 6 && index + 4 <= to; index += 4) {
    const bit = index * width;
    const four = view.getInt32(at + (bit >>> 3), true) >>> (bit & 7);
    sum +=
      (four & mask) + ((four >>> width) & mask) + ((four >>> (2 * width)) & mask) + ((four >>> (3 * width)) & mask);
  }
  for (; index < to; index++) sum += unpackOne(view, at, width, index);
  return sum;
}
