import { createRequire } from 'node:module';
import * as zstd from '@bokuweb/zstd-wasm';
import { ShoalError, type CompressionSettings } from '@shoal/core';
import type * as Snappy from 'snappy';

/* A stored content is plain UTF-8, or starts with a byte that UTF-8 never has, which names its codec. */
const SNAPPY = 0xf8;
const ZSTD = 0xf9;
/** It runs on the thread that applies the log, so speed counts for more than size. */
const ZSTD_LEVEL = 1;

// Reads are synchronous and this is not, so it cannot wait for the first large content.
await zstd.init();

let snappyAddon: typeof Snappy | undefined;

function snappy(): typeof Snappy {
  return (snappyAddon ??= createRequire(import.meta.url)('snappy') as typeof Snappy);
}

/** What to store for a content. One that a codec does not make smaller stays as it is. */
export function packContent(content: string, settings: CompressionSettings): Uint8Array | string {
  const { compressionEnabled, compressionSmallThreshold: small, compressionMediumThreshold: medium } = settings;
  const least = Math.min(small, medium);
  if (compressionEnabled === 'off' || 3 * content.length < least || Buffer.byteLength(content) < least) return content;
  const plain = Buffer.from(content);
  const codec = plain.length < medium ? SNAPPY : ZSTD;
  const packed = codec === SNAPPY ? snappy().compressSync(plain) : zstd.compress(plain, ZSTD_LEVEL);
  if (packed.length + 1 >= plain.length) return plain;
  plain[0] = codec;
  plain.set(packed, 1);
  return plain.subarray(0, packed.length + 1);
}

export function unpackContent(stored: Buffer): string {
  if (stored.length === 0 || stored[0] < SNAPPY) return stored.toString();
  if (stored[0] === SNAPPY) return snappy().uncompressSync(stored.subarray(1), { asBuffer: false }) as string;
  if (stored[0] !== ZSTD) throw new ShoalError('newerFormat', 'a content has a codec that this release does not know');
  const plain = zstd.decompress(stored.subarray(1));
  return Buffer.from(plain.buffer, plain.byteOffset, plain.length).toString();
}

/** Fewer bytes are not worth the call. */
const SHRINK_FROM = 512;

/** For a MessagePack map, which never starts with a codec's byte. */
export function shrink(map: Buffer): Uint8Array {
  return map.length < SHRINK_FROM ? map : Buffer.concat([Buffer.of(SNAPPY), snappy().compressSync(map)]);
}

export function expand(stored: Buffer): Buffer {
  return stored[0] === SNAPPY ? (snappy().uncompressSync(stored.subarray(1)) as Buffer) : stored;
}
