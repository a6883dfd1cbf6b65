import { FORMAT_VERSIONS } from '@shoal/core';
import { PADDING } from '../encoding/bit-packing.js';
import { ByteWriter } from '../encoding/byte-writer.js';
import { IntList } from '../encoding/int-list.js';
import { LexiconWriter } from '../lexicon/lexicon-writer.js';
import type { PostingList } from '../postings/posting-list.js';
import { writePostings } from '../postings/postings-writer.js';
import { COLUMN_ORDER, type Columns, type SegmentSink, type WrittenSegment } from './segment-file.js';

/** A lookup reads one block. */
const BLOCK_BYTES = 16 * 1024;
/** A longer list starts a block, so that looking up the terms before it does not read it. */
const LONG_LIST = 4096;
/** A smaller segment is soon merged away, and its words are quick to list from the dictionary if a query needs them. */
const LEXICON_FROM_BYTES = 4 * 1024 * 1024;

/** Writes one segment as segment-file.ts describes, holding one block in memory at a time. */
export class SegmentWriter {
  private readonly columns: Columns;
  private readonly sink: SegmentSink;
  private readonly terms: ByteWriter = new ByteWriter(1.5 * BLOCK_BYTES);
  private readonly positions: ByteWriter = new ByteWriter(BLOCK_BYTES);
  private readonly blockDirectory: ByteWriter = new ByteWriter();
  private readonly lexicon: LexiconWriter | undefined;
  private readonly entries: IntList = new IntList();
  private blocks: number = 0;
  private bytes: number = 0;

  /** `size` is about how many bytes it will have. */
  constructor(columns: Columns, size: number, sink: SegmentSink) {
    this.lexicon = size >= LEXICON_FROM_BYTES ? new LexiconWriter() : undefined;
    this.columns = columns;
    this.sink = sink;
  }

  /** Keys must ascend, and the list must not be empty. */
  add(key: Buffer, start: number, end: number, list: PostingList): void {
    if (this.terms.length >= BLOCK_BYTES || list.docs.length > LONG_LIST) this.endBlock();
    if (this.entries.length === 0) this.blockDirectory.byteString(key, start, end);
    this.entries.push(this.terms.length);
    this.terms.byteString(key, start, end);
    this.terms.varint(this.positions.length);
    writePostings(list, this.columns.lengths, this.terms, this.positions);
    if (list.codes.count > 0) this.lexicon?.add(key, start, end, list.codes);
  }

  /** `english` says that every document was analysed as English. */
  finish(analysis: number, english: boolean): WrittenSegment {
    this.endBlock();
    const { serials } = this.columns;
    const head = new ByteWriter();
    head.varint(serials.length);
    head.varint(Number(english));
    head.varint(this.blocks);
    for (const name of COLUMN_ORDER) {
      const { buffer, byteOffset, byteLength } = this.columns[name];
      head.varint(byteLength);
      this.emit(new Uint8Array(buffer, byteOffset, byteLength));
    }
    const lexicon = this.lexicon?.finish() ?? new Uint8Array(0);
    head.varint(lexicon.length);
    this.emit(lexicon);
    const tail = this.blockDirectory;
    tail.uint32(head.length + tail.length);
    tail.uint32(FORMAT_VERSIONS.segment);
    this.emit(head.written());
    this.emit(tail.written());
    const documents = serials.length;
    return { bytes: this.bytes, documents, firstSerial: serials[0], lastSerial: serials[documents - 1], analysis };
  }

  private endBlock(): void {
    if (this.entries.length === 0) return;
    const { terms, positions } = this;
    for (let entry = 0; entry < this.entries.length; entry++) terms.uint32(this.entries.values[entry]);
    terms.uint32(this.entries.length);
    for (let i = 0; i < PADDING; i++) positions.uint8(0);
    for (const section of [terms, positions]) {
      this.blockDirectory.varint(section.length);
      this.emit(section.written());
      section.length = 0;
    }
    this.entries.length = 0;
    this.blocks++;
  }

  private emit(bytes: Uint8Array): void {
    this.bytes += bytes.length;
    this.sink(bytes);
  }
}
