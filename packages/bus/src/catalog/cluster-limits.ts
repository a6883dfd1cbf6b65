import { isDeepStrictEqual } from 'node:util';
import { setLimits, type LimitName } from '@shoal/core';
import type { WatchedBucket } from './watched-bucket.js';

type Chosen = Partial<Record<LimitName, number>>;

const KEY = 'limits';

/** The limits that differ from their defaults, on their way from the coordinators' settings to the workers. */
export class ClusterLimits {
  private readonly bucket: WatchedBucket;

  constructor(bucket: WatchedBucket) {
    this.bucket = bucket;
  }

  /** Resolves to the other limits that these replaced, if there were any. It writes nothing when nothing changes. */
  async publish(chosen: Chosen): Promise<Chosen | undefined> {
    const wanted = Object.keys(chosen).length > 0 ? chosen : undefined;
    const before = this.bucket.get<Chosen>(KEY);
    if (isDeepStrictEqual(before, wanted)) return undefined;
    await this.bucket.update<Chosen>(KEY, (known) => (isDeepStrictEqual(known, wanted) ? known : wanted));
    return before;
  }

  /** Makes them this process's limits, now and whenever they change. */
  follow(): void {
    const adopt = (): void => setLimits(this.bucket.get<Chosen>(KEY) ?? {});
    this.bucket.on('change', (key) => {
      if (key === KEY) adopt();
    });
    adopt();
  }
}
