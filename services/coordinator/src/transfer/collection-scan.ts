import { ShoalError, compareText, rangeOf } from '@shoal/core';
import type { Collection, ExportPage, ExportedDocument, HashRange, MetaFilter, ShardPlacement } from '@shoal/core';
import type { ReadPath } from '../cluster/read-path.js';
import { askShards } from '../cluster/shard-reads.js';

/** For one page of every shard. The next of each is read meanwhile, so a scan holds about twice this. */
const PAGES_BYTES = 1024 * 1024;
const LEAST_PAGE_BYTES = 32 * 1024;

/** The documents of the hashes that one shard had when the scan began. */
interface Feed {
  range: HashRange;
  documents: ExportedDocument[];
  at: number;
  /** Undefined after the last. */
  next: Promise<ExportPage> | undefined;
}

/**
 * Reads a collection in the order of ids, in bounded memory. Its place is an id and not a snapshot, so it holds nothing
 * on the workers, and goes on through restarts, moves and splits. A document that exists throughout comes exactly once,
 * as it is when its turn comes, and one that is added or deleted meanwhile at most once.
 */
export class CollectionScan {
  private readonly reads: ReadPath;
  private readonly collection: Collection;
  private readonly filter: MetaFilter;
  private feeds: Feed[];

  private constructor(reads: ReadPath, collection: Collection, filter: MetaFilter) {
    this.reads = reads;
    this.collection = collection;
    this.filter = filter;
    this.feeds = collection.shards.map((_, index) => {
      const range = rangeOf(collection.shards, index);
      return { range, documents: [], at: 0, next: this.request(range, '') };
    });
  }

  /** Resolves once every shard has answered, so that one that is down is an error before anything is sent. */
  static async begin(reads: ReadPath, collection: Collection, filter: MetaFilter): Promise<CollectionScan> {
    const scan = new CollectionScan(reads, collection, filter);
    await scan.refill();
    return scan;
  }

  async *batches(): AsyncGenerator<ExportedDocument[], void> {
    for (; this.feeds.length > 0; await this.refill()) {
      // Nothing that is still to come can go before the first of the pages' last ids.
      const [end] = this.feeds.map(({ documents }) => documents[documents.length - 1].id).sort(compareText);
      const runs = this.feeds.map((feed) => {
        const from = feed.at;
        while (feed.at < feed.documents.length && compareText(feed.documents[feed.at].id, end) <= 0) feed.at++;
        return feed.documents.slice(from, feed.at);
      });
      yield runs.flat().sort(byId);
    }
  }

  private async refill(): Promise<void> {
    for (const feed of this.feeds) {
      if (feed.at < feed.documents.length || !feed.next) continue;
      const { documents, last } = await feed.next;
      const next = last ? undefined : this.request(feed.range, documents[documents.length - 1].id);
      Object.assign(feed, { documents, at: 0, next });
    }
    this.feeds = this.feeds.filter(({ documents, at }) => at < documents.length);
  }

  private request(range: HashRange, after: string): Promise<ExportPage> {
    const page = this.readPage(range, after);
    // Its failure is met when its turn comes, and not at all if the reader has gone.
    page.catch(() => {});
    return page;
  }

  private async readPage({ first, end }: HashRange, after: string): Promise<ExportPage> {
    const { name, id } = this.collection;
    const gone = (): ShoalError =>
      new ShoalError('gone', `collection ${name} was deleted or replaced during the export`);
    const shards = (known: Collection): ShardPlacement[] => {
      if (known.id !== id) throw gone();
      return known.shards.filter(({ firstHash }) => firstHash >= first && firstHash < end);
    };
    const read = await this.reads.run({ collection: name, shards }, (attempt) => {
      const bytes = Math.max(Math.floor(PAGES_BYTES / attempt.collection.shards.length), LEAST_PAGE_BYTES);
      return askShards(attempt, 'exportPage', () => ({ filter: this.filter, after, bytes }));
    });
    if (!read) throw gone();
    return joinPages([...read.answers.values()]);
  }
}

function byId(a: ExportedDocument, b: ExportedDocument): number {
  return compareText(a.id, b.id);
}

/** The pages of the shards that a range has been split into, up to the first end of one that has more. */
function joinPages(pages: ExportPage[]): ExportPage {
  if (pages.length === 1) return pages[0];
  const ends = pages.flatMap(({ documents, last }) => (last ? [] : documents[documents.length - 1].id));
  const end = ends.sort(compareText).at(0);
  const documents = pages.flatMap((page) => page.documents).sort(byId);
  if (end === undefined) return { documents, last: true };
  return { documents: documents.filter(({ id }) => compareText(id, end) <= 0), last: false };
}
