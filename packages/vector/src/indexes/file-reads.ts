import { readSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import type { Steps } from './steps.js';

/** About a tenth of a millisecond's work. */
const STEP_BYTES = 1 << 18;

export function* readFully(file: number, into: ArrayBufferView, position: number): Steps<void> {
  const bytes = new Uint8Array(into.buffer, into.byteOffset, into.byteLength);
  for (let done = 0; done < bytes.length;) {
    const read = readSync(file, bytes, done, Math.min(bytes.length - done, STEP_BYTES), position + done);
    if (read === 0) throw new Error('the file of an index ends early');
    done += read;
    yield;
  }
}

/** The CRC-32 of a file's first bytes. */
export function* checksumOf(file: number, bytes: number): Steps<number> {
  const buffer = Buffer.allocUnsafe(Math.min(bytes, STEP_BYTES));
  let checksum = 0;
  for (let position = 0; position < bytes; position += buffer.length) {
    const part = buffer.subarray(0, Math.min(buffer.length, bytes - position));
    yield* readFully(file, part, position);
    checksum = crc32(part, checksum);
  }
  return checksum;
}
