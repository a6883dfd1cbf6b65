import type { ContentBucket } from '@shoal/bus';
import { ShoalError, hashOfContent, hashOfId, localId, objectName } from '@shoal/core';
import type { DataChange, LentContents, Outcome } from '@shoal/core';

/** A change is sent again when its documents have changed since it was last, so only one that is fought over gets here. */
const MOST_TRIES = 20;

type Commit = (change: DataChange) => Promise<Outcome>;

/** Puts contents in their bucket before the log names them, and brings a shard the ones that it asks for. */
export class BucketWrites {
  /** By shard: settles when every change so far has its place in the log's queue. */
  private readonly queued: Map<string, Promise<unknown>> = new Map();

  /**
   * Uploads overlap, and changes to a shard still enter its log in the order of the calls. Objects are named by when
   * their request was `receivedAt`, so that one which waits out a split leaves none behind with each try.
   */
  async commit(
    bucket: ContentBucket,
    { shard, receivedAt }: { shard: string; receivedAt: number },
    change: DataChange,
    commit: Commit,
  ): Promise<Outcome> {
    if (change.kind !== 'put' && change.kind !== 'reindex') return this.inTurn(shard, Promise.resolve(change), commit);
    const startedAt = performance.now();
    let time = receivedAt;
    let ready = upload(bucket, change, time);
    for (let tries = 1; tries <= MOST_TRIES; tries++) {
      const { resend, ...outcome } = await this.inTurn(shard, ready, commit);
      if (!resend) return outcome;
      const lent = await bucket.lend([...new Set(resend.needs)]);
      if (time < (resend.fence ?? 0)) {
        // Dated ahead by what the last try took, so that a slow upload is not refused for ever.
        time = Math.max(Date.now(), resend.fence ?? 0) + Math.ceil(performance.now() - startedAt);
        ready = upload(bucket, change, time);
      }
      ready = ready.then((uploaded) => ({
        ...uploaded,
        lent: change.kind === 'put' ? [...uploaded.lent, ...lent] : lent,
      }));
    }
    throw new ShoalError('overloaded', 'other writes keep changing these documents: send this one again');
  }

  private async inTurn(shard: string, ready: Promise<DataChange>, commit: Commit): Promise<Outcome> {
    const sent = Promise.allSettled([this.queued.get(shard), ready]).then(async () => ({
      outcome: commit(await ready),
    }));
    const queued = sent.catch(() => {}).finally(() => this.queued.get(shard) === queued && this.queued.delete(shard));
    this.queued.set(shard, queued);
    return (await sent).outcome;
  }
}

type Indexing = Extract<DataChange, { kind: 'put' | 'reindex' }>;

async function upload(
  bucket: ContentBucket,
  change: Indexing,
  time: number,
): Promise<Indexing & { lent: LentContents }> {
  if (change.kind !== 'put') return { ...change, lent: [] };
  const objects = new Map<string, string>();
  const documents = change.documents.map((write) => {
    const { key, lang, content, keep } = write;
    if (content === '' || keep?.includes('content')) return write;
    const place = hashOfId(localId(key, lang));
    const object = objectName({ place, hash: hashOfContent(content), bytes: Buffer.byteLength(content), time });
    objects.set(object, content);
    return { ...write, object };
  });
  await bucket.write([...objects]);
  return { ...change, documents, lent: [] };
}
