import type { NativeParts } from '@shoal/core';
import { createFaissLock, limitFaissThreads } from '@shoal/vector';
import { GroupedThread } from './call-groups.js';
import type { CopyCalls } from './copy-thread.js';
import type { EmbedCalls, EmbedSetting } from './embed-thread.js';
import type { FaissSetting } from './faiss-on-thread.js';
import type { IndexCalls } from './index-thread.js';
import type { MergeCalls } from './merge-thread.js';
import type { SearchCalls } from './search-thread.js';
import { Thread } from '@shoal/core/thread';
import type { WriteCalls } from './write-thread.js';

/** The threads that some shards are pinned to. They are apart, so that writing and merging never hold up a search. */
export interface Lane {
  search: GroupedThread<SearchCalls>;
  write: Thread<WriteCalls>;
  merge: Thread<MergeCalls>;
  shards: number;
}

/** Every thread of a worker. None starts before it is needed. */
export class WorkerThreads {
  readonly index: Thread<IndexCalls>;
  readonly embed: Thread<EmbedCalls>;
  readonly copy: Thread<CopyCalls>;
  private readonly lanes: Lane[];

  constructor(native: NativeParts, cores: number, onCrash: (error: unknown) => void) {
    limitFaissThreads();
    const faiss: FaissSetting = {
      addon: 'path' in native.faiss ? native.faiss.path : undefined,
      lock: createFaissLock(),
    };
    const embedding: EmbedSetting = { native, threads: cores };
    this.index = new Thread(new URL('./index-thread.js', import.meta.url), faiss, onCrash);
    this.embed = new Thread(new URL('./embed-thread.js', import.meta.url), embedding, onCrash);
    this.copy = new Thread(new URL('./copy-thread.js', import.meta.url), undefined, onCrash);
    this.lanes = Array.from({ length: cores }, () => ({
      search: new GroupedThread(new URL('./search-thread.js', import.meta.url), faiss, onCrash),
      write: new Thread(new URL('./write-thread.js', import.meta.url), undefined, onCrash),
      merge: new Thread(new URL('./merge-thread.js', import.meta.url), undefined, onCrash),
      shards: 0,
    }));
  }

  leastUsedLane(): Lane {
    return this.lanes.reduce((least, lane) => (lane.shards < least.shards ? lane : least));
  }

  /** Calls that wait or run, by the kind of thread. */
  backlogs(): Record<string, number> {
    const of = (kind: 'search' | 'write' | 'merge'): number =>
      this.lanes.reduce((sum, lane) => sum + lane[kind].backlog, 0);
    const { index, embed, copy } = this;
    return {
      search: of('search'),
      write: of('write'),
      merge: of('merge'),
      index: index.backlog,
      embed: embed.backlog,
      copy: copy.backlog,
    };
  }

  /** Close the shards first. */
  async close(): Promise<void> {
    const threads = [
      this.index,
      this.embed,
      this.copy,
      ...this.lanes.flatMap(({ search, write, merge }) => [search, write, merge]),
    ];
    await Promise.all(threads.map((thread) => thread.close()));
  }
}
