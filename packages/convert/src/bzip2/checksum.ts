// CRC-32 with the most significant bit first, which zlib does not offer. Four bytes a step, after Kounavis and Berry,
// "A Systematic Approach to Building High Performance Software-based CRC Generators" (2005).
const TABLE = new Int32Array(4 * 256);
for (let byte = 0; byte < 256; byte++) {
  let crc = byte << 24;
  for (let bit = 0; bit < 8; bit++) crc = crc < 0 ? (crc << 1) ^ 0x04c11db7 : crc << 1;
  TABLE[byte] = crc;
}
for (let i = 256; i < TABLE.length; i++) TABLE[i] = (TABLE[i - 256] << 8) ^ TABLE[TABLE[i - 256] >>> 24];

export function blockChecksum(bytes: Uint8Array): number {
  const words = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let crc = -1;
  let at = 0;
  for (const last = bytes.length - 4; at <= last; at += 4) {
    crc ^= words.getInt32(at);
    crc =
      TABLE[768 + (crc >>> 24)] ^
      TABLE[512 + ((crc >>> 16) & 255)] ^
      TABLE[256 + ((crc >>> 8) & 255)] ^
      TABLE[crc & 255];
  }
  for (; at < bytes.length; at++) crc = (crc << 8) ^ TABLE[(crc >>> 24) ^ bytes[at]];
  return ~crc;
}

export function addToStreamChecksum(stream: number, block: number): number {
  return ((stream << 1) | (stream >>> 31)) ^ block;
}
