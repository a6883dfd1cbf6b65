import { ShoalError } from '@shoal/core';
import { asBuffer } from '../growing-bytes.js';

/** A tag's first byte in the input, and the byte after its last. */
export type Span = [start: number, end: number];

export interface TagListener {
  /** Every byte of the input comes here once, in order, apart from the tags that go to `tag`. */
  bytes(bytes: Buffer): void;
  /** Whether to report tags of any name just now, and not only those that frame a page. */
  wantsEveryTag(): boolean;
  /** `name` has no namespace prefix. An empty element is reported as opening and then closing. */
  tag(name: string, closing: boolean, span: Span): void;
}

const MAX_NAME_BYTES = 64;
const MAX_TAG_BYTES = 4096;
const INCOMPLETE = -1;
const [LESS, GREATER, SLASH, COLON, BANG, QUESTION, SPACE] = Buffer.from('<>/:!? ');
const FRAMING = ['page', 'revision', 'siteinfo', 'mediawiki'];
const SECTIONS = [
  ['<![CDATA[', ']]>'],
  ['<!--', '-->'],
  ['<?', '?>'],
];
const LONGEST_OPENER = 9;

/**
 * Finds the tags that frame pages in a stream of UTF-8, passing over comments and CDATA. It runs on the caller's event
 * loop, so it jumps from `<` to `<`, which in a dump is never inside an article, and decodes nothing.
 */
export class TagScanner {
  private readonly listener: TagListener;
  /** The end of the last chunk, when it needs the next to be understood. */
  private carry: Buffer = Buffer.alloc(0);
  /** Where in the input `carry` starts. */
  private position: number;
  /** What ends the comment, CDATA or instruction that is open. */
  private closer: string | undefined;
  /** The bytes of the current chunk before this have gone to the listener. */
  private passed: number = 0;

  constructor(listener: TagListener, position: number) {
    this.position = position;
    this.listener = listener;
  }

  push(chunk: Uint8Array): void {
    const bytes = this.carry.length > 0 ? Buffer.concat([this.carry, chunk]) : asBuffer(chunk);
    this.passed = 0;
    const understood = this.scan(bytes);
    this.passUpTo(bytes, understood);
    this.position += understood;
    this.carry = Buffer.from(bytes.subarray(understood));
  }

  private scan(bytes: Buffer): number {
    for (let at = 0; ;) {
      if (this.closer) {
        const end = bytes.indexOf(this.closer, at, 'latin1');
        if (end < 0) return Math.max(at, bytes.length - this.closer.length);
        at = end + this.closer.length;
        this.closer = undefined;
      }
      const open = bytes.indexOf(LESS, at);
      if (open < 0) return bytes.length;
      if (open + 1 === bytes.length) return open;
      const second = bytes[open + 1];
      at = second === BANG || second === QUESTION ? this.readSection(bytes, open) : this.readTag(bytes, open);
      if (at === INCOMPLETE) return open;
    }
  }

  private readSection(bytes: Buffer, open: number): number {
    if (open + LONGEST_OPENER > bytes.length) return INCOMPLETE;
    const start = bytes.toString('latin1', open, open + LONGEST_OPENER);
    if (start.startsWith('<!ENTITY') && this.listener.wantsEveryTag()) {
      throw new ShoalError('invalid', 'the dump declares XML entities, which MediaWiki never does: expand them first');
    }
    const section = SECTIONS.find(([opener]) => start.startsWith(opener));
    this.closer = section?.[1];
    return open + (section?.[0].length ?? 1);
  }

  private readTag(bytes: Buffer, open: number): number {
    const closing = bytes[open + 1] === SLASH;
    let nameStart = open + (closing ? 2 : 1);
    let nameEnd = nameStart;
    for (; ; nameEnd++) {
      if (nameEnd === bytes.length) return INCOMPLETE;
      const byte = bytes[nameEnd];
      if (byte <= SPACE || byte === GREATER || byte === SLASH || nameEnd - open > MAX_NAME_BYTES) break;
      if (byte === LESS) return nameEnd;
      if (byte === COLON) nameStart = nameEnd + 1;
    }
    const name = this.listener.wantsEveryTag()
      ? bytes.toString('utf8', nameStart, nameEnd)
      : framingName(bytes, nameStart, nameEnd);
    if (name === undefined) return nameEnd;

    let end = nameEnd;
    for (; bytes[end] !== GREATER; end++) {
      if (end === bytes.length) return INCOMPLETE;
      if (end - open > MAX_TAG_BYTES) throw new ShoalError('invalid', "the dump's XML is damaged: a tag has no end");
    }
    this.passUpTo(bytes, open);
    this.passed = end + 1;
    const span: Span = [this.position + open, this.position + end + 1];
    this.listener.tag(name, closing, span);
    if (!closing && bytes[end - 1] === SLASH) this.listener.tag(name, true, span);
    return end + 1;
  }

  private passUpTo(bytes: Buffer, end: number): void {
    if (end > this.passed) this.listener.bytes(bytes.subarray(this.passed, end));
  }
}

function framingName(bytes: Buffer, start: number, end: number): string | undefined {
  for (const name of FRAMING) {
    if (name.length !== end - start) continue;
    let same = 0;
    while (same < name.length && bytes[start + same] === name.charCodeAt(same)) same++;
    if (same === name.length) return name;
  }
  return undefined;
}
