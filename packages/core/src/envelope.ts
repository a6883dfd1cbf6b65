import { crc32 } from 'node:zlib';
import { decode, encode } from './codec.js';
import { ShoalError } from './errors.js';
import { FORMAT_VERSIONS, checkFormat, type FormatName } from './formats.js';

const HEADER_BYTES = 6;

/** A format version (u16), a CRC-32 of the rest (u32), then MessagePack. */
export function seal(format: FormatName, value: unknown): Buffer {
  const body = encode(value);
  const sealed = Buffer.allocUnsafe(HEADER_BYTES + body.length);
  sealed.writeUInt16LE(FORMAT_VERSIONS[format], 0);
  sealed.writeUInt32LE(crc32(body), 2);
  sealed.set(body, HEADER_BYTES);
  return sealed;
}

/** Refuses a newer format before it looks at anything else. `where` names the bytes in errors. */
export function unseal<T>(format: FormatName, sealed: Uint8Array, where: string): T {
  if (sealed.length < HEADER_BYTES) throw new ShoalError('damaged', `${where} is cut short`);
  const header = new DataView(sealed.buffer, sealed.byteOffset, HEADER_BYTES);
  checkFormat(format, header.getUint16(0, true), where);
  const body = sealed.subarray(HEADER_BYTES);
  if (crc32(body) !== header.getUint32(2, true))
    throw new ShoalError('damaged', `${where} does not match its checksum`);
  return decode<T>(body);
}
