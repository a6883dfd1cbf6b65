import { randomUUID } from 'node:crypto';
import { open, rm, type FileHandle } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { crc32, deflateRaw, deflateRawSync } from 'node:zlib';

/* PKWARE's APPNOTE, with ZIP64 where counts and offsets need it. Libraries keep the central directory in memory. */

export interface ZipEntry {
  /** ASCII. */
  name: string;
  data: Buffer;
  /** Unix seconds. */
  modified: number;
  /** One extra field, for the local header. */
  extra?: { id: number; data: Buffer };
}

const MOST_16 = 0xffff;
const MOST_32 = 0xffffffff;
const [STORED, DEFLATED] = [0, 8];
const [PLAIN_VERSION, ZIP64_VERSION] = [20, 45];
const MADE_ON_UNIX = (3 << 8) | ZIP64_VERSION;
const REGULAR_FILE = 0o100644 * 2 ** 16;
/** Less is not worth deflating, and more is deflated off this thread. */
const [LEAST_DEFLATED, MOST_DEFLATED_HERE] = [200, 32 * 1024];

const deflateElsewhere = promisify(deflateRaw);

type Field = [bytes: 2 | 4 | 8, value: number];

function record(fields: Field[], ...tails: Buffer[]): Buffer {
  const head = Buffer.allocUnsafe(fields.reduce((sum, [bytes]) => sum + bytes, 0));
  let at = 0;
  for (const [bytes, value] of fields) {
    at = bytes === 8 ? head.writeBigUInt64LE(BigInt(value), at) : head.writeUIntLE(value, at, bytes);
  }
  return tails.length === 0 ? head : Buffer.concat([head, ...tails]);
}

/** In UTC, and within the years that the format has. */
function dosTime(seconds: number): number {
  const date = new Date(Math.min(Math.max(1000 * seconds, Date.UTC(1980, 0)), Date.UTC(2107, 0)));
  const day = ((date.getUTCFullYear() - 1980) << 9) | ((date.getUTCMonth() + 1) << 5) | date.getUTCDate();
  return day * 2 ** 16 + ((date.getUTCHours() << 11) | (date.getUTCMinutes() << 5) | (date.getUTCSeconds() >> 1));
}

async function compressed(data: Buffer): Promise<Buffer> {
  if (data.length < LEAST_DEFLATED) return data;
  // Setting up zlib's full window and buffers would be most of the work for a short text.
  const options = { chunkSize: data.length, windowBits: Math.min(15, Math.ceil(Math.log2(data.length + 262))) };
  const deflated =
    data.length > MOST_DEFLATED_HERE
      ? await deflateElsewhere(data)
      : deflateRawSync(data, { ...options, memLevel: options.windowBits - 7 });
  return deflated.length < data.length ? deflated : data;
}

// prettier-ignore
function headersOf({ name, data, modified, extra }: ZipEntry, stored: Buffer, offset: number): [local: Buffer, central: Buffer] {
  const none = Buffer.alloc(0);
  const own = extra ? record([[2, extra.id], [2, extra.data.length]], extra.data) : none;
  const farOffset = offset >= MOST_32 ? record([[2, 1], [2, 8], [8, offset]]) : none;
  const shared: Field[] = [
    [2, offset >= MOST_32 ? ZIP64_VERSION : PLAIN_VERSION], [2, 0], [2, stored === data ? STORED : DEFLATED],
    [4, dosTime(modified)], [4, crc32(data)], [4, stored.length], [4, data.length], [2, name.length],
  ];
  const place: Field[] = [[2, farOffset.length], [2, 0], [2, 0], [2, 0], [4, REGULAR_FILE], [4, Math.min(offset, MOST_32)]];
  return [
    record([[4, 0x04034b50], ...shared, [2, own.length]], Buffer.from(name), own),
    record([[4, 0x02014b50], [2, MADE_ON_UNIX], ...shared, ...place], Buffer.from(name), farOffset),
  ];
}

// prettier-ignore
function endOf(count: number, start: number, bytes: number): Buffer {
  const few = Math.min(count, MOST_16);
  const end = record([
    [4, 0x06054b50], [2, 0], [2, 0], [2, few], [2, few], [4, Math.min(bytes, MOST_32)], [4, Math.min(start, MOST_32)], [2, 0],
  ]);
  if (count < MOST_16 && start + bytes < MOST_32) return end;
  const locator = record([[4, 0x07064b50], [4, 0], [8, start + bytes], [4, 1]]);
  return record([
    [4, 0x06064b50], [8, 44], [2, MADE_ON_UNIX], [2, ZIP64_VERSION], [4, 0], [4, 0], [8, count], [8, count], [8, bytes], [8, start],
  ], locator, end);
}

/** A file without a name, which so goes when it is closed, or with the process. */
export async function openScratchFile(folder: string): Promise<FileHandle> {
  const path = join(folder, randomUUID());
  const file = await open(path, 'wx+', 0o600);
  await rm(path);
  return file;
}

/** The central directory waits in a file of `spoolFolder`, so memory does not grow with the entries. */
export async function* writeZip(batches: AsyncIterable<ZipEntry[]>, spoolFolder: string): AsyncGenerator<Buffer, void> {
  const directory = await openScratchFile(spoolFolder);
  try {
    let [count, offset, directoryBytes] = [0, 0, 0];
    for await (const entries of batches) {
      const [pieces, listed]: Buffer[][] = [[], []];
      for (const entry of entries) {
        const stored = await compressed(entry.data);
        const [local, central] = headersOf(entry, stored, offset);
        pieces.push(local, stored);
        listed.push(central);
        offset += local.length + stored.length;
        directoryBytes += central.length;
        count++;
      }
      await directory.writeFile(Buffer.concat(listed));
      yield Buffer.concat(pieces);
    }
    yield* directory.createReadStream({ start: 0, autoClose: false }) as AsyncIterable<Buffer>;
    yield endOf(count, offset, directoryBytes);
  } finally {
    await directory.close();
  }
}
