import { hash } from 'node:crypto';
import { HASH_RANGE, ShoalError, objectName, objectNamed, parseObjectName, placeInName } from '@shoal/core';
import type { AbandonedObjects, BucketAccess, Collection, HashRange, LentContents } from '@shoal/core';
import { S3Client } from './s3-client.js';

/** For one call. A call of many objects so leaves turns for the others, and queues no more than this. */
const AT_ONCE = 16;
const MOST_CLIENTS = 256;

const clients = new Map<string, S3Client>();

/** Shared, so that its bound on requests holds for the process. */
function clientFor(access: BucketAccess): S3Client {
  const name = JSON.stringify(access);
  const client = clients.get(name) ?? new S3Client(access);
  if (clients.size === MOST_CLIENTS && !clients.has(name)) clients.clear();
  clients.set(name, client);
  return client;
}

/** After a failure no more are begun. */
async function forEachAtOnce<T>(items: T[], work: (item: T, index: number) => Promise<void>): Promise<void> {
  let next = 0;
  const workOn = async (): Promise<void> => {
    while (next < items.length) await work(items[next], next++);
  };
  await Promise.all(Array.from({ length: Math.min(AT_ONCE, items.length) }, workOn)).finally(() => (next = Infinity));
}

/** One collection's contents: immutable objects, in a folder named after the collection's id. */
export class ContentBucket {
  private readonly client: S3Client;
  private readonly folder: string;

  constructor({ id, access }: AbandonedObjects) {
    this.client = clientFor(access);
    this.folder = `${access.prefix}${id}/`;
  }

  /** Undefined for a collection that keeps its contents in its shards. */
  static of(collection: Collection | undefined): ContentBucket | undefined {
    if (collection?.storage?.backend !== 's3') return undefined;
    return new ContentBucket({ id: collection.id, access: collection.storage.access });
  }

  /** Does each thing that a collection will do, on one object. */
  async probe(): Promise<void> {
    const text = 'Shoal is checking this bucket.\n';
    const name = objectName({ place: 0, hash: hash('sha256', text), bytes: text.length, time: Date.now() });
    await this.write([[name, text]]);
    try {
      await this.lend([name]);
      await this.client.list(this.folder, '', 1);
    } finally {
      await this.remove([name]);
    }
  }

  write(contents: LentContents): Promise<void> {
    return forEachAtOnce(contents, ([name, text]) => this.client.put(this.folder + name, Buffer.from(text)));
  }

  /** Undefined for an object that is missing, or that does not match the hash in its name. */
  async read(names: string[]): Promise<(string | undefined)[]> {
    const texts: (string | undefined)[] = names.map(() => undefined);
    await forEachAtOnce(names, async (name, index) => {
      const object = objectNamed(name);
      const bytes = await this.client.get(this.folder + name, object.bytes);
      if (bytes && hash('sha256', bytes) === object.hash) texts[index] = bytes.toString();
    });
    return texts;
  }

  /** For objects that must be there. */
  async lend(names: string[]): Promise<LentContents> {
    const texts = await this.read(names);
    return texts.map((text, index) => {
      if (text === undefined) throw new ShoalError('unavailable', this.describeLoss(names[index]));
      return [names[index], text];
    });
  }

  describeLoss(name: string): string {
    return `object ${this.folder}${name} is missing from its bucket, or has been altered`;
  }

  remove(names: string[]): Promise<void> {
    return forEachAtOnce(names, (name) => this.client.remove(this.folder + name));
  }

  /** The objects of some hashes, a page at a time. Whatever else is in the folder is left out, and so left alone. */
  async *names(
    { first, end }: HashRange = { first: 0, end: HASH_RANGE },
    pageSize = 1000,
  ): AsyncGenerator<string[], void> {
    for (let after: string | undefined = placeInName(first); after !== undefined;) {
      const { names, more } = await this.client.list(this.folder, after, pageSize);
      const ours = names.filter((name) => parseObjectName(name));
      const inRange = ours.filter((name) => objectNamed(name).place < end);
      const last: string | undefined = names.at(-1);
      after = more && inRange.length === ours.length && last !== after ? last : undefined;
      yield inRange;
    }
  }
}
