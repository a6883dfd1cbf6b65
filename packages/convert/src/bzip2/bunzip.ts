import { ShoalError } from '@shoal/core';
import { inOrder } from '../in-order.js';
import { BitReader } from './bit-reader.js';
import type { BitRange, DecodedBlock } from './block-decoder.js';
import { addToStreamChecksum } from './checksum.js';
import { END_MAGIC, MAGIC_BITS, STREAM_MAGIC } from './format.js';
import { cutIntoPieces, joinPieces, type Piece } from './pieces.js';

/** Chance puts a false magic in one block of some 10^8. The cap keeps the retries linear on a file made to hold many. */
const MAX_FALSE_MAGICS = 16;

/** All that it takes to decompress a file from one of its blocks on. */
export interface BlockStart {
  /** The block starts at this bit of this byte. */
  offset: number;
  bit: number;
  /** Of its stream's earlier blocks. */
  checksum: number;
}

export interface BunzipOptions {
  /** The input is the file from this block's byte on. */
  from?: BlockStart;
  /** Told of each block before it is yielded. */
  onBlock?: (start: BlockStart, size: number) => void;
}

/**
 * Decompresses a file of any number of streams, up to `ahead` blocks at once. Yields every block before the first that
 * is cut or damaged, each checked against its checksum, and then throws.
 */
export async function* bunzip(
  input: AsyncIterable<Uint8Array>,
  ahead: number,
  decode: (range: BitRange) => Promise<DecodedBlock>,
  { from, onBlock }: BunzipOptions = {},
): AsyncGenerator<Uint8Array, void> {
  const attempts = inOrder(cutIntoPieces(input, from), ahead, async (piece) => ({
    piece,
    block: piece.startsWithMagic ? await decode(piece) : undefined,
  }));
  const framing = new Framing(from);
  let unfinished: Piece | undefined;
  let falseMagics = 0;

  for await (const attempt of attempts) {
    const piece = unfinished ? joinPieces(unfinished, attempt.piece) : attempt.piece;
    const block = unfinished ? await decode(piece) : attempt.block;
    if (block?.kind === 'damaged') throw damaged(piece.offset, `the block there ${block.cause}`);
    if (block?.kind === 'short') {
      if (piece.last) throw cutShort(piece);
      if (++falseMagics > MAX_FALSE_MAGICS) throw damaged(piece.offset, 'the block there has no end');
      unfinished = piece;
      continue;
    }
    unfinished = undefined;
    falseMagics = 0;
    if (block) {
      onBlock?.({ offset: piece.offset, bit: piece.start, checksum: framing.checksum }, block.data.length);
      framing.addBlock(block.checksum);
      yield block.data;
    }
    framing.readRest(piece, block?.end ?? piece.start);
  }
}

/** Checks what lies between blocks: the ends and starts of streams. */
class Framing {
  checksum: number;
  private inStream: boolean;

  constructor(from: BlockStart | undefined) {
    this.checksum = from?.checksum ?? 0;
    this.inStream = from !== undefined;
  }

  addBlock(checksum: number): void {
    this.checksum = addToStreamChecksum(this.checksum, checksum);
  }

  readRest(piece: Piece, from: number): void {
    const bits = new BitReader(piece.bytes, from);
    while (bits.position < piece.end) {
      const at = bits.position >>> 3;
      if (!this.inStream && piece.last && piece.bytes.subarray(at).every(isPadding)) return;
      if (bits.position + (this.inStream ? MAGIC_BITS + 32 : 32) > piece.end && piece.last) throw cutShort(piece);
      const fault = this.inStream ? this.endStream(bits) : this.startStream(bits);
      if (fault) throw damaged(piece.offset + at, fault);
    }
    if (piece.last && this.inStream) throw cutShort(piece);
    if (!piece.last && !this.inStream) throw damaged(piece.offset + piece.bytes.length, 'a stream has no header');
  }

  private startStream(bits: BitReader): string | undefined {
    const magic = bits.read(24);
    const level = bits.read(8) - 0x30;
    this.inStream = true;
    this.checksum = 0;
    return magic === STREAM_MAGIC && level >= 1 && level <= 9 ? undefined : 'no bzip2 stream starts there';
  }

  private endStream(bits: BitReader): string | undefined {
    if (bits.read48() !== END_MAGIC) return 'neither a block nor the end of a stream is there';
    if (bits.read32() !== this.checksum) return 'the stream that ends there does not match its checksum';
    bits.position = (bits.position + 7) & ~7;
    this.inStream = false;
    return undefined;
  }
}

/** What tape blocks and shells add to the end of a file. */
function isPadding(byte: number): boolean {
  return byte === 0 || byte === 0x0a || byte === 0x0d;
}

function cutShort(piece: Piece): ShoalError {
  const size = piece.offset + piece.bytes.length;
  return new ShoalError('invalid', `the dump is cut short: its bzip2 data ends unfinished after ${size} bytes`);
}

function damaged(offset: number, cause: string): ShoalError {
  return new ShoalError('invalid', `the dump's bzip2 data is damaged at byte ${offset}: ${cause}`);
}
