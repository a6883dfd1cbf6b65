import { createHash } from 'node:crypto';
import { open, type FileHandle } from 'node:fs/promises';
import type { AllAccounts } from '@shoal/bus';
import { ShoalError, hasCode, seal, unseal, type Collection, type LentContents } from '@shoal/core';

/*
 * A backup is MAGIC, then frames, each a length (u32) and a value sealed as a 'backup': the catalog, the snapshot pieces
 * of each shard in turn, and an end with the SHA-256 of all that is before it.
 */
const MAGIC = Buffer.from('SHOALBAK');
const LONGEST_FRAME = 256 * 1024 * 1024;

export interface BackupCatalog {
  collections: Collection[];
  settings: [key: string, value: unknown][];
  /** Absent from the backups of earlier releases. */
  accounts?: AllAccounts;
}

type Frame =
  | ({ kind: 'catalog' } & BackupCatalog)
  | { kind: 'piece'; shard: string; bytes: Uint8Array }
  /** Contents from the bucket of the collection with this id. */
  | { kind: 'objects'; collection: string; contents: LentContents }
  /** What has been written of this shard so far does not count: its source failed, and it starts again. */
  | { kind: 'restart'; shard: string }
  | { kind: 'end'; sha256: string };

/** Writes frames to a file that it has been given, open for reading too. */
export class BackupWriter {
  private readonly file: FileHandle;
  private readonly hash: ReturnType<typeof createHash> = createHash('sha256');
  private size: number = 0;
  /** Where the sealed frame of each piece of the latest shard is. */
  private pieces: { offset: number; length: number }[] = [];

  constructor(file: FileHandle) {
    this.file = file;
  }

  async write(frame: Frame): Promise<void> {
    const sealed = seal('backup', frame);
    const length = Buffer.alloc(4);
    length.writeUInt32LE(sealed.length);
    const bytes = Buffer.concat([...(this.size > 0 ? [] : [MAGIC]), length, sealed]);
    this.size += bytes.length;
    if (frame.kind === 'restart') this.pieces = [];
    if (frame.kind === 'piece') this.pieces.push({ offset: this.size - sealed.length, length: sealed.length });
    this.hash.update(bytes);
    await this.file.writeFile(bytes);
  }

  /** Reads back the snapshot that was written last. */
  async *latestPieces(): AsyncGenerator<Uint8Array, void> {
    for (const { offset, length } of this.pieces) {
      const { buffer } = await this.file.read(Buffer.alloc(length), 0, length, offset);
      const frame = unseal<Frame>('backup', buffer, `the backup being written, at byte ${offset},`);
      if (frame.kind === 'piece') yield frame.bytes;
    }
  }

  async finish(): Promise<void> {
    await this.write({ kind: 'end', sha256: this.hash.copy().digest('hex') });
    await this.file.sync();
  }
}

/** A backup that has been read to its end and found whole. */
export class BackupReader {
  catalog: BackupCatalog = { collections: [], settings: [] };
  private readonly file: FileHandle;
  private readonly name: string;
  /** By shard, where the frame of each piece starts. By collection, those of its objects. */
  private readonly pieces: Map<string, number[]> = new Map();

  private constructor(file: FileHandle, name: string) {
    this.file = file;
    this.name = name;
  }

  /** Rejects with 'invalid' for a file that is damaged, cut short, of a newer format, or no backup at all. */
  static async open(path: string, name: string): Promise<BackupReader> {
    const reader = new BackupReader(await open(path, 'r'), name);
    try {
      await reader.check();
      return reader;
    } catch (error) {
      await reader.close();
      throw hasCode(error, 'damaged') || hasCode(error, 'newerFormat')
        ? new ShoalError('invalid', `${error.message}. Nothing was replaced`)
        : error;
    }
  }

  /** Null after the last. */
  async piece(shard: string, index: number): Promise<Uint8Array | null> {
    const offset = this.pieces.get(shard)?.at(index);
    const frame = offset === undefined ? undefined : (await this.frameAt(offset)).frame;
    return frame?.kind === 'piece' ? frame.bytes : null;
  }

  async *objects(collection: string): AsyncGenerator<LentContents, void> {
    for (const offset of this.pieces.get(collection) ?? []) {
      const { frame } = await this.frameAt(offset);
      if (frame.kind === 'objects') yield frame.contents;
    }
  }

  close(): Promise<void> {
    return this.file.close();
  }

  private async check(): Promise<void> {
    const { size } = await this.file.stat();
    if (size < MAGIC.length || !MAGIC.equals(await this.bytesAt(0, MAGIC.length)))
      throw this.damaged('is not a backup of Shoal');
    const hash = createHash('sha256').update(MAGIC);
    for (let offset = MAGIC.length; ;) {
      const { frame, raw } = await this.frameAt(offset);
      if (frame.kind === 'catalog') this.catalog = frame;
      if (frame.kind === 'restart') this.pieces.delete(frame.shard);
      if (frame.kind === 'piece') this.piecesOf(frame.shard).push(offset);
      if (frame.kind === 'objects') this.piecesOf(frame.collection).push(offset);
      offset += raw[0].length + raw[1].length;
      if (frame.kind === 'end') {
        if (frame.sha256 !== hash.digest('hex') || offset !== size) throw this.damaged('does not match its checksum');
        break;
      }
      hash.update(raw[0]).update(raw[1]);
    }
    const lacking = this.catalog.collections.find(({ shards }) => shards.some(({ id }) => !this.pieces.has(id)));
    if (lacking) throw this.damaged(`lacks a shard of ${lacking.name}`);
  }

  private piecesOf(shard: string): number[] {
    const offsets = this.pieces.get(shard) ?? [];
    this.pieces.set(shard, offsets);
    return offsets;
  }

  private async frameAt(offset: number): Promise<{ frame: Frame; raw: [Buffer, Buffer] }> {
    const header = await this.bytesAt(offset, 4);
    if (header.readUInt32LE() > LONGEST_FRAME) throw this.damaged(`is damaged at byte ${offset}`);
    const sealed = await this.bytesAt(offset + 4, header.readUInt32LE());
    return { frame: unseal<Frame>('backup', sealed, `${this.name}, at byte ${offset},`), raw: [header, sealed] };
  }

  private async bytesAt(offset: number, length: number): Promise<Buffer> {
    const { buffer, bytesRead } = await this.file.read(Buffer.allocUnsafeSlow(length), 0, length, offset);
    if (bytesRead < length) throw this.damaged('is cut short');
    return buffer;
  }

  private damaged(how: string): ShoalError {
    return new ShoalError('damaged', `${this.name} ${how}`);
  }
}
