import { hash } from 'node:crypto';
import { hashOfId } from './collection.js';
import { compareText, type Meta } from './document.js';

/** SHA-256 of a content's UTF-8, in lower-case hexadecimal. */
export function hashOfContent(content: string): string {
  return hash('sha256', content);
}

/**
 * A document's share of its collection's checksum: a CRC-32 of its id, metadata and content hash. The CRC is mixed, as a
 * plain one is linear, and two documents could then swap contents without changing the XOR.
 */
export function checksumOfDocument(id: string, meta: Meta, contentHash: string): number {
  const ordered = meta.length > 1 ? meta.toSorted(([a], [b]) => compareText(a, b)) : meta;
  return hashOfId(JSON.stringify([id, ordered]) + contentHash);
}

/** The checksum of a collection, from those of its shards, as the API shows it. */
export function showChecksum(shards: { checksum: number }[]): string {
  const whole = shards.reduce((sum, { checksum }) => sum ^ checksum, 0);
  return (whole >>> 0).toString(16).padStart(8, '0');
}
