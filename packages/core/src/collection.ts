import { crc32 } from 'node:zlib';
import type { Calibration } from './calibration.js';
import type { VectorPlan } from './embedding-models.js';
import type { Storage } from './storage.js';
import type { VectorIndexConfig } from './vectors.js';

export interface ShardPlacement {
  /** Unique in the cluster, and safe in a file name or a NATS subject. */
  id: string;
  /** It holds the documents whose hash is from here up to the next shard's `firstHash`, so that a shard can split. */
  firstHash: number;
  /** The ids of the workers that hold a copy, or are making one. */
  workers: string[];
  /** One of `workers`, to be relieved of its copy when enough others serve. */
  movingFrom?: string;
  /** Its log does not start from an empty shard: it came from a split or a backup. */
  seeded?: boolean;
  /** While it is being split, the shards that will take its place on the same workers. */
  children?: { id: string; firstHash: number }[];
}

export interface Collection extends VectorPlan {
  name: string;
  /** Differs from that of any earlier collection of this name, so that a late write cannot reach this one. */
  id: string;
  /** By ascending `firstHash`, from 0. */
  shards: ShardPlacement[];
  /** Copies wanted of each shard. */
  replicas: number;
  /** Shards wanted, while that is more than it has. */
  targetShards?: number;
  /** Workers whose copies were given up while they were away, and which may still have the files. */
  formerWorkers?: string[];
  storage?: Storage;
  /** What its owner says of it. Absent until it is configured. */
  attributes?: CollectionAttributes;
  vectorIndex?: VectorIndexConfig;
  calibration?: Calibration;
}

export interface CollectionAttributes {
  type: string;
  description: string;
  icon: string;
  color: string;
  customMeta: [key: string, value: string][];
}

/** Shoal keeps some state of its own, such as routers, in collections that no caller can name or list. */
export function isHiddenCollection(name: string): boolean {
  return name.startsWith('\0');
}

export const HASH_RANGE = 2 ** 32;

/** Part of the stored format: CRC-32 of the id, then MurmurHash3's finaliser, since a CRC alone is linear. */
export function hashOfId(id: string): number {
  let hash = crc32(id);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) >>> 0;
}

export function shardOf({ shards }: Collection, id: string): ShardPlacement {
  if (shards.length === 1) return shards[0];
  const hash = hashOfId(id);
  let index = shards.length - 1;
  while (shards[index].firstHash > hash) index--;
  return shards[index];
}

/** From `first` up to, but without, `end`. */
export interface HashRange {
  first: number;
  end: number;
}

/** The range of one of neighbouring shards that together reach up to `end`. */
export function rangeOf(shards: { firstHash: number }[], index: number, end: number = HASH_RANGE): HashRange {
  return { first: shards[index].firstHash, end: shards.at(index + 1)?.firstHash ?? end };
}

/** How errors and replies name a shard: `articles/3`. */
export function shardName(collection: Collection, shardId: string): string {
  return `${collection.name}/${shardId.slice(collection.id.length + 1)}`;
}
