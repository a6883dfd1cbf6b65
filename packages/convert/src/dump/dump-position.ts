import type { BlockStart } from '../bzip2/bunzip.js';

/** A place between two pages of a dump, with all that it takes to read on from there. It is plain data, to be stored. */
export interface DumpPosition {
  /** The first byte of the file that is needed. It is 0 for gzip and for other encodings than UTF-8. */
  offset: number;
  /** The bzip2 block that starts in that byte. */
  block?: Omit<BlockStart, 'offset'>;
  /** The bytes of XML, as UTF-8, from there to the place. */
  skip: number;
  /** How many come before the place. */
  pages: number;
  /** From the dump's header. */
  namespaces: [string, number][];
}

/** Only a long stretch with no end of a page holds more. An earlier block serves as well, with more to skip. */
const MAX_BLOCKS = 256;

/** Leads from a place in the XML of one read back to a place in the file. */
export class Trail {
  private readonly offset: number;
  /** The block that the last position was in, and those since. */
  private readonly blocks: { start: BlockStart; xmlAt: number }[] = [];
  private unpacked: number = 0;
  private lost: boolean = false;

  constructor(from: DumpPosition | undefined) {
    this.offset = from?.offset ?? 0;
  }

  /** The file can be read only from its start. */
  lose(): void {
    this.lost = true;
  }

  addBlock(start: BlockStart, size: number): void {
    if (this.blocks.length === MAX_BLOCKS) this.blocks.splice(1, 1);
    this.blocks.push({ start, xmlAt: this.unpacked });
    this.unpacked += size;
  }

  /** Calls must come in the order of the dump. */
  positionAfter(batch: { xmlEnd: number; pageCount: number; site: { namespaces: Map<string, number> } }): DumpPosition {
    const { blocks } = this;
    const { xmlEnd } = batch;
    const known = { pages: batch.pageCount, namespaces: [...batch.site.namespaces] };
    if (this.lost) return { offset: 0, skip: xmlEnd, ...known };
    if (blocks.length === 0) return { offset: this.offset + xmlEnd, skip: 0, ...known };
    while (blocks.length > 1 && blocks[1].xmlAt <= xmlEnd) blocks.shift();
    const { offset, ...block } = blocks[0].start;
    return { offset, block, skip: xmlEnd - blocks[0].xmlAt, ...known };
  }
}
