import { crc32 } from 'node:zlib';
import { ShoalError, decode, encode, type Collection, type FeedPlace } from '@shoal/core';

const NOWHERE: FeedPlace = { after: 0, base: 0, begunAt: 0 };
const CHECKSUM_BYTES = 4;

type Packed = [collectionId: string, places: [firstHash: number, after: number, base: number, begunAt: number][]];

function isPacked(value: unknown): value is Packed {
  const isPlace = (place: unknown): boolean =>
    Array.isArray(place) && place.length === 4 && place.every((each) => Number.isSafeInteger(each) && each >= 0);
  return Array.isArray(value) && typeof value[0] === 'string' && Array.isArray(value[1]) && value[1].every(isPlace);
}

function unpack(bytes: Buffer): Packed | undefined {
  const body = bytes.subarray(CHECKSUM_BYTES);
  try {
    const value = bytes.readUInt32LE(0) === crc32(body) ? decode<unknown>(body) : undefined;
    return isPacked(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Where a reader stands in a collection's change feed: a place for each range of hashes. It names no shard, because the
 * children of a split inherit their parent's serials, and so both go on from its place.
 */
export class FeedCursor {
  /** Before every change, of whichever collection has the name. */
  static readonly START: FeedCursor = new FeedCursor('', new Map());

  /** Empty for `START`. */
  readonly collectionId: string;
  /** By the first hash of each range, ascending. */
  readonly places: Map<number, FeedPlace>;

  private constructor(collectionId: string, places: Map<number, FeedPlace>) {
    this.collectionId = collectionId;
    this.places = places;
  }

  static parse(text: string): FeedCursor {
    const packed = unpack(Buffer.from(text, 'base64url'));
    if (!packed) throw new ShoalError('invalid', 'since is not a cursor that /v1/changes or /v1/events gave');
    const places = packed[1].map(([hash, after, base, begunAt]) => [hash, { after, base, begunAt }] as const);
    return new FeedCursor(packed[0], new Map(places));
  }

  /** A copy with one place for each of the collection's shards, to be moved on. */
  over({ id, shards }: Collection): FeedCursor {
    const ranges = [...this.places];
    const places = shards.map(({ firstHash }) => {
      const [, place = NOWHERE] = ranges.findLast(([first]) => first <= firstHash) ?? [];
      return [firstHash, place] as const;
    });
    return new FeedCursor(id, new Map(places));
  }

  placeAt(firstHash: number): FeedPlace {
    return this.places.get(firstHash) ?? NOWHERE;
  }

  /** Readers that have every change get the same text. */
  toString(): string {
    const places = Array.from(this.places, ([firstHash, { after, base, begunAt }]) => [
      firstHash,
      after,
      base > after ? base : 0,
      begunAt,
    ]);
    const body = encode([this.collectionId, places]);
    const bytes = Buffer.concat([Buffer.alloc(CHECKSUM_BYTES), body]);
    bytes.writeUInt32LE(crc32(body));
    return bytes.toString('base64url');
  }
}
