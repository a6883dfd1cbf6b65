import { objectNamed, type LentContents } from '@shoal/core';
import type { ContentStore } from '../storage/content-store.js';
import type { RevisionKey } from '../storage/records.js';
import type { ReadAt } from '../storage/table.js';

const AT_ONCE = { objects: 256, bytes: 8 * 1024 * 1024 };

/** Reads all of a shard's texts in order, stopping for those that are in a bucket to be fetched, many at a time. */
export class BorrowedTexts {
  /** While there are any, `read` gives nothing. */
  needs: string[] = [];
  /** How many of the texts so far were objects. */
  references: number = 0;
  private readonly contents: ContentStore;
  private readonly at: ReadAt;
  private lent: Map<string, string> = new Map();

  constructor(contents: ContentStore, at: ReadAt) {
    this.contents = contents;
    this.at = at;
  }

  /** Takes the texts of all of `needs`. */
  lend(contents: LentContents): void {
    if (this.needs.length > 0) [this.lent, this.needs] = [new Map(contents), []];
  }

  /** Yields undefined while it waits. */
  *read<Key extends number | RevisionKey>(keys: Iterable<Key>): Generator<[Key, string] | undefined> {
    let waiting: [Key, string | undefined][] = [];
    let bytes = 0;
    for (const key of keys) {
      const name = this.contents.objectOf(key, this.at);
      if (name !== undefined) bytes += objectNamed(name).bytes;
      waiting.push([key, name]);
      if (bytes > 0 && bytes < AT_ONCE.bytes && waiting.length < AT_ONCE.objects) continue;
      yield* this.borrow(waiting);
      [waiting, bytes] = [[], 0];
    }
    yield* this.borrow(waiting);
  }

  private *borrow<Key extends number | RevisionKey>(
    wanted: [Key, string | undefined][],
  ): Generator<[Key, string] | undefined> {
    const { contents, at } = this;
    this.needs = wanted.flatMap(([, name]) => name ?? []);
    this.references += this.needs.length;
    while (this.needs.length > 0) yield undefined;
    for (const [key, name] of wanted) {
      if (name !== undefined) yield [key, this.lent.get(name) ?? ''];
      else yield [key, typeof key === 'number' ? contents.read(key, at) : contents.readRevision(key, at)];
    }
  }
}
