import { ShoalError } from './errors.js';

/** How to reach a bucket of an S3-compatible service. */
export interface BucketAccess {
  /** A host, perhaps with a port. */
  endpoint: string;
  bucket: string;
  region: string;
  /** Empty, or ending in a slash. */
  prefix: string;
  useTLS: boolean;
  /** Without them requests are not signed. No reply may show them. */
  keys?: { access: string; secret: string };
}

/** Where a collection is kept, when that is not simply in its shards' files. It is fixed when the collection is made. */
export type Storage = { backend: 'memory' } | { backend: 's3'; access: BucketAccess };

/**
 * One content in a bucket. A new write never takes the name of an old object, though it may share one that is still in
 * use. A shard can so close the names up to some time to new writes, and then remove the unused ones without a race.
 */
export interface ContentObject {
  /** The `hashOfId` of its document. It gives each object to one shard, through any split. */
  place: number;
  /** The `hashOfContent`. */
  hash: string;
  bytes: number;
  /** When it was written, in Unix milliseconds. */
  time: number;
}

/** Names sort by their place. */
export function placeInName(place: number): string {
  return place.toString(16).padStart(8, '0');
}

export function objectName({ place, hash, bytes, time }: ContentObject): string {
  return `${placeInName(place)}-${hash}-${bytes}-${time}`;
}

/** Undefined for a name that Shoal did not give. */
export function parseObjectName(name: string): ContentObject | undefined {
  const [, place, hash, bytes, time] = /^([\da-f]{8})-([\da-f]{64})-(\d{1,10})-(\d{1,15})$/.exec(name) ?? [];
  return hash ? { place: parseInt(place, 16), hash, bytes: Number(bytes), time: Number(time) } : undefined;
}

export function objectNamed(name: string): ContentObject {
  const object = parseObjectName(name);
  if (!object) throw new ShoalError('internal', `${JSON.stringify(name.slice(0, 40))} is not the name of an object`);
  return object;
}

/** Objects' names with their texts, brought to a shard for work that needs them. A shard uses no network itself. */
export type LentContents = [name: string, text: string][];

/** An object that nothing has referred to since a time, in Unix milliseconds. */
export type LooseObject = [since: number, name: string];

/** The steps by which a shard's unused objects go. */
export interface SweepChange {
  kind: 'sweep';
  /** From here on, a write is refused if its object is older than this. */
  fence?: number;
  /** These have been dealt with. */
  settled?: LooseObject[];
}

/** Why a shard with its contents in a bucket did nothing with a change. The sender is to mend that and send it again. */
export interface Resend {
  /** The objects must be written again, under this time or a later one. */
  fence?: number;
  /** The contents that must be lent. */
  needs?: string[];
}

/** The objects of a collection that is gone. */
export interface AbandonedObjects {
  /** The collection's. */
  id: string;
  access: BucketAccess;
}
