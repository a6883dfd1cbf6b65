import { statfs } from 'node:fs/promises';
import { ShoalError } from '@shoal/core';

type DiskFigures = (folder: string) => Promise<{ bavail: number; blocks: number; bsize: number }>;

/** Or a tenth of a smaller disk. It is more than a worker keeps free, so an upload is refused before any write is. */
const RESERVE_BYTES = 512 * 1024 * 1024;
/** A smaller file is never refused. */
const CHECK_EVERY_BYTES = 16 * 1024 * 1024;

/** Passes on an upload that is being written to `folder`, and fails before it fills a disk that shards may share. */
export async function* whileThereIsRoom(
  chunks: AsyncIterable<Uint8Array>,
  folder: string,
  figuresOf: DiskFigures = statfs,
): AsyncGenerator<Uint8Array, void> {
  let unchecked = 0;
  for await (const chunk of chunks) {
    if ((unchecked += chunk.length) > CHECK_EVERY_BYTES) {
      unchecked = 0;
      const { bavail, blocks, bsize } = await figuresOf(folder);
      if (bavail * bsize < Math.min(RESERVE_BYTES, (blocks * bsize) / 10))
        throw new ShoalError('diskFull', "the coordinator's disk has no room for the upload, which must wait there");
    }
    yield chunk;
  }
}
