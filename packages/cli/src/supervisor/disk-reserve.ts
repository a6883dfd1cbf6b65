import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { open, rename, rm, statfs } from 'node:fs/promises';
import { constants } from 'node:os';
import { join } from 'node:path';

/** Or a fiftieth of a smaller disk: well under the free space at which workers refuse writes, so they go on refusing. */
const RESERVE_BYTES = 4 * 1024 * 1024;
/** The reserve is taken again when this many times its size is free. */
const REFILL_FACTOR = 4;

/**
 * A file that holds a little of the disk, and is given up when the rest is gone. NATS and the workers then have the room
 * to finish what they were writing, to restart, and so to serve reads.
 */
export class DiskReserve {
  private readonly file: string;

  constructor(private readonly folder: string) {
    this.file = join(folder, 'reserve');
  }

  /** Gives the reserve up or takes it again, as the free space asks. Never rejects. */
  async adjust(): Promise<void> {
    try {
      const { free, reserve } = await this.measure();
      if (free < reserve / 2) await rm(this.file, { force: true });
      else if (free > REFILL_FACTOR * reserve && !existsSync(this.file)) {
        await rename(await this.write(reserve), this.file);
      }
    } catch {
      // A server without its reserve runs all the same.
    }
  }

  /** Whether a little can be written, if need be at the cost of the reserve. Never rejects. */
  async makeRoom(): Promise<boolean> {
    if (await this.takesWrites()) return true;
    await rm(this.file, { force: true }).catch(() => undefined);
    return this.takesWrites();
  }

  /** Whether space has come back, more than giving up the reserve would explain. Never rejects. */
  async hasRoomAgain(): Promise<boolean> {
    const { free, reserve } = await this.measure().catch(() => ({ free: 0, reserve: 0 }));
    return free > 2 * reserve && this.takesWrites();
  }

  /** Only a real write tells of a quota, or of a disk with no inode left. */
  private async takesWrites(): Promise<boolean> {
    try {
      const { reserve } = await this.measure();
      await rm(await this.write(reserve / 4));
      return true;
    } catch (error) {
      const { code, errno } = error as NodeJS.ErrnoException;
      return code !== 'ENOSPC' && errno !== -constants.errno.EDQUOT;
    }
  }

  private async measure(): Promise<{ free: number; reserve: number }> {
    const { bavail, blocks, bsize } = await statfs(this.folder);
    return { free: bavail * bsize, reserve: Math.min(RESERVE_BYTES, (blocks * bsize) / 50) };
  }

  /** Random bytes, which no file system can compress. Resolves with the file's path. */
  private async write(bytes: number): Promise<string> {
    const draft = `${this.file}.new`;
    const file = await open(draft, 'w');
    try {
      await file.writeFile(randomBytes(Math.ceil(bytes)));
      return draft;
    } catch (error) {
      await rm(draft, { force: true });
      throw error;
    } finally {
      await file.close();
    }
  }
}
