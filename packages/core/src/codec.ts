import { Packr, type Options } from 'msgpackr';

// Plain MessagePack, without msgpackr's record extension: stored bytes must not depend on one library.
const packr = new Packr({
  useRecords: false,
  mapsAsObjects: true,
  int64AsType: 'number',
  skipValues: [undefined],
} as Options);

/** Keys of objects must be our own names. Users' names go in pairs: see Meta. */
export function encode(value: unknown): Buffer {
  return packr.pack(value);
}

/** Binary values in the result are views of `bytes`. */
export function decode<T>(bytes: Uint8Array, start = 0): T {
  return packr.unpack(bytes, { start }) as T;
}

export function floatsToBytes(floats: Float32Array): Uint8Array {
  return new Uint8Array(floats.buffer, floats.byteOffset, floats.byteLength);
}

/** Copies, since decoded bytes are seldom aligned. */
export function bytesToFloats(bytes: Uint8Array): Float32Array {
  return new Float32Array(new Uint8Array(bytes).buffer);
}
