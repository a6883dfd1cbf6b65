import { compareBytes } from '../encoding/byte-strings.js';

function hashBytes(bytes: Uint8Array, start: number, end: number): number {
  let hash = 0x811c9dc5 | 0;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ bytes[at], 0x01000193);
  return hash ^ (hash >>> 15);
}

/** An id, encoded and hashed once for a lookup in many segments. */
export interface IdProbe {
  bytes: Buffer;
  hash: number;
}

export function probeFor(id: string): IdProbe {
  const bytes = Buffer.from(id);
  return { bytes, hash: hashBytes(bytes, 0, bytes.length) };
}

/** The ids of one segment's documents. Each occurs once. */
export class IdTable {
  private readonly bytes: Buffer;
  private readonly ends: Uint32Array;
  /** Open addressing, built at the first lookup. Holds a document's number plus one. */
  private slots: Int32Array | undefined;
  private hashes: Uint32Array | undefined;

  constructor(bytes: Uint8Array, ends: Uint32Array) {
    this.bytes = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    this.ends = ends;
  }

  idOf(doc: number): string {
    return this.bytes.toString('utf8', this.startOf(doc), this.ends[doc]);
  }

  /** The document with this id, or -1. */
  find({ bytes, hash }: IdProbe): number {
    const slots = (this.slots ??= this.hashAll());
    const mask = slots.length - 1;
    for (let slot = hash & mask; slots[slot] !== 0; slot = (slot + 1) & mask) {
      const doc = slots[slot] - 1;
      if (compareBytes(this.bytes, this.startOf(doc), this.ends[doc], bytes, 0, bytes.length) === 0) return doc;
    }
    return -1;
  }

  /** For each document, a number that looks random and depends on its id alone, not on the shard that it is in. */
  sampleHashes(): Uint32Array {
    return (this.hashes ??= this.ends.map((end, doc) => {
      return Math.imul(hashBytes(this.bytes, this.startOf(doc), end), 0x9e3779b1) >>> 1;
    }));
  }

  compareIds(doc: number, other: IdTable, otherDoc: number): number {
    const [start, otherStart] = [this.startOf(doc), other.startOf(otherDoc)];
    return compareBytes(this.bytes, start, this.ends[doc], other.bytes, otherStart, other.ends[otherDoc]);
  }

  /** Compares the ids without their languages. */
  compareKeys(doc: number, other: IdTable, otherDoc: number): number {
    const [start, otherStart] = [this.startOf(doc), other.startOf(otherDoc)];
    return compareBytes(this.bytes, start, this.keyEndOf(doc), other.bytes, otherStart, other.keyEndOf(otherDoc));
  }

  private startOf(doc: number): number {
    return doc === 0 ? 0 : this.ends[doc - 1];
  }

  private keyEndOf(doc: number): number {
    const start = this.startOf(doc);
    let at = this.ends[doc] - 1;
    while (at > start && this.bytes[at] !== 0x7c) at--;
    return at;
  }

  private hashAll(): Int32Array {
    const slots = new Int32Array(2 ** Math.ceil(Math.log2(2 * this.ends.length + 1)));
    const mask = slots.length - 1;
    for (let doc = 0; doc < this.ends.length; doc++) {
      let slot = hashBytes(this.bytes, this.startOf(doc), this.ends[doc]) & mask;
      while (slots[slot] !== 0) slot = (slot + 1) & mask;
      slots[slot] = doc + 1;
    }
    return slots;
  }
}
