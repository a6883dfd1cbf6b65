import type { FileHandle } from 'node:fs/promises';
import yauzl from 'yauzl';

const WINDOW_BYTES = 256 * 1024;
/** One follows the central directory, and one the entries. */
const WINDOWS = 2;

/** An archive on disk, read in large pieces, since each entry would take five small reads. */
export class SpooledArchive extends yauzl.RandomAccessReader {
  readonly size: number;
  private readonly file: FileHandle;
  /** The last used first. */
  private windows: { start: number; bytes: Buffer }[] = [];

  constructor(file: FileHandle, size: number) {
    super();
    this.file = file;
    this.size = size;
  }

  /** Fewer than `length` at the end of the file. */
  async bytesAt(position: number, length: number): Promise<Buffer> {
    let window = this.windows.find(
      ({ start, bytes }) => position >= start && position + length <= start + bytes.length,
    );
    if (!window) {
      const wanted = Math.max(length, WINDOW_BYTES);
      const { buffer, bytesRead } = await this.file.read(Buffer.allocUnsafe(wanted), 0, wanted, position);
      window = { start: position, bytes: buffer.subarray(0, bytesRead) };
    }
    if (window !== this.windows[0])
      this.windows = [window, ...this.windows.filter((each) => each !== window)].slice(0, WINDOWS);
    return window.bytes.subarray(position - window.start, position - window.start + length);
  }

  override read(
    into: Buffer,
    offset: number,
    length: number,
    position: number,
    done: (error: Error | null, read?: number) => void,
  ): void {
    this.bytesAt(position, length).then((bytes) => done(null, bytes.copy(into, offset)), done);
  }
}
