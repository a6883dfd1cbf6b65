import { ShoalError } from '@shoal/core';

/** One thread's handles on the shards that are pinned to it. */
export class OpenShards<Handle extends { close(): Promise<void> }> {
  private readonly handles: Map<string, Handle> = new Map();

  add(shard: string, handle: Handle): Handle {
    this.handles.set(shard, handle);
    return handle;
  }

  find(shard: string): Handle | undefined {
    return this.handles.get(shard);
  }

  get(shard: string): Handle {
    const handle = this.handles.get(shard);
    if (!handle) throw new ShoalError('behind', `shard ${shard} has been closed`, { where: shard });
    return handle;
  }

  async close(shard: string): Promise<void> {
    const handle = this.handles.get(shard);
    this.handles.delete(shard);
    await handle?.close();
  }
}
