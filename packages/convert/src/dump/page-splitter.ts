import { LIMITS, messageOf, pastLimit, ShoalError } from '@shoal/core';
import { GrowingBytes } from '../growing-bytes.js';
import type { PageFault } from './dump-page.js';
import type { DumpPosition } from './dump-position.js';
import { readSite, type Site } from './site.js';
import { type Span, type TagListener, TagScanner } from './tag-scanner.js';

/** A page in a batch's bytes: the XML outside its revisions, then the XML inside the latest one. */
export interface RawPage {
  frameBytes: number;
  revisionBytes: number;
  /** Why the page cannot be imported, if that is already known. */
  fault?: PageFault;
}

export interface PageBatch {
  site: Site;
  bytes: Uint8Array<ArrayBuffer>;
  pages: RawPage[];
  /** The bytes of XML, and the pages of the dump, up to the end of its last page. */
  xmlEnd: number;
  pageCount: number;
}

const MAX_HEADER_BYTES = 256 * 1024;
/** Enough of an oversized element to read its title, namespace or timestamp. */
const OPENING_BYTES = 8192;
/** Space and the bytes of a byte-order mark. */
const LEADING = new Set([0x09, 0x0a, 0x0d, 0x20, 0xef, 0xbb, 0xbf]);

/** The content of one element: counted in full, and kept up to a limit. */
class Capture {
  private readonly kept: GrowingBytes = new GrowingBytes();
  private readonly limit: number;
  size: number = 0;

  constructor(limit: number) {
    this.limit = limit;
  }

  get oversized(): boolean {
    return this.size > this.limit;
  }

  append(bytes: Buffer): void {
    this.size += bytes.length;
    this.kept.append(this.oversized ? bytes.subarray(0, this.limit - this.kept.length) : bytes);
  }

  view(): Buffer {
    return this.oversized ? this.kept.view().subarray(0, OPENING_BYTES) : this.kept.view();
  }

  clear(): void {
    this.size = 0;
    this.kept.clear();
  }
}

/** Holds one page at a time, and of its revisions only the latest so far, so a full history needs no more memory. */
class PageSplitter implements TagListener {
  private place: 'start' | 'prolog' | 'root' | 'siteinfo' | 'page' | 'revision' | 'end';
  private site: Site;
  private readonly header: Capture = new Capture(MAX_HEADER_BYTES);
  private readonly frame: Capture = new Capture(LIMITS.documentBytes);
  private revision: Capture = new Capture(LIMITS.documentBytes);
  private latest: Capture = new Capture(LIMITS.documentBytes);
  private readonly output: GrowingBytes = new GrowingBytes();
  private pages: RawPage[] = [];
  private readonly batches: PageBatch[] = [];
  private pageCount: number;
  private xmlEnd: number = 0;

  constructor(from: DumpPosition | undefined) {
    this.place = from ? 'root' : 'start';
    this.site = from ? { namespaces: new Map(from.namespaces) } : readSite('');
    this.pageCount = from?.pages ?? 0;
  }

  bytes(bytes: Buffer): void {
    if (this.place === 'revision') this.revision.append(bytes);
    else if (this.place === 'page') this.frame.append(bytes);
    else if (this.place === 'siteinfo') this.header.append(bytes);
    else if (this.place === 'start') {
      const first = bytes.find((byte) => !LEADING.has(byte));
      if (first === undefined) return;
      if (first !== 0x3c) throw notADump('it is not XML, bzip2 or gzip');
      this.place = 'prolog';
    }
  }

  wantsEveryTag(): boolean {
    return this.place !== 'revision' && this.place !== 'page' && this.place !== 'siteinfo';
  }

  tag(name: string, closing: boolean, span: Span): void {
    const tag = closing ? `/${name}` : name;
    if (this.place === 'page' || this.place === 'revision') this.tagInPage(tag, span);
    else if (this.place === 'siteinfo') this.endHeader(tag);
    else if (this.place === 'root') this.tagInRoot(tag);
    // The files of a split dump, joined, are one root after another.
    else if (tag === 'mediawiki') this.place = 'root';
    else if (this.place === 'end') throw this.damaged(`<${tag}> follows </mediawiki>`);
    else throw notADump(`its XML starts with <${tag}>, not <mediawiki>`);
  }

  /** The pages that have ended since the last call. */
  takeBatches(): PageBatch[] {
    this.endBatch();
    return this.batches.splice(0);
  }

  checkEnded(): void {
    if (this.place === 'end') return;
    if (this.place === 'start') throw new ShoalError('invalid', 'the dump is empty');
    if (this.place === 'prolog') throw notADump('it has no <mediawiki> element');
    const where = this.place === 'page' || this.place === 'revision' ? 'inside a page' : 'without </mediawiki>';
    throw new ShoalError('invalid', `the dump is cut short: its XML ends ${where}, ${this.progress()}`);
  }

  private tagInRoot(tag: string): void {
    if (tag === 'page' || tag === 'siteinfo') this.place = tag;
    else if (tag === '/mediawiki') this.place = 'end';
    else throw this.damaged(`<${tag}> stands where a <page> should`);
  }

  private endHeader(tag: string): void {
    if (tag !== '/siteinfo' || this.header.oversized) throw this.damaged('<siteinfo> has no end');
    this.endBatch();
    try {
      this.site = readSite(this.header.view().toString());
    } catch (error) {
      throw this.damaged(`in <siteinfo>, ${messageOf(error)}`);
    }
    this.header.clear();
    this.place = 'root';
  }

  private tagInPage(tag: string, [start, end]: Span): void {
    if (this.place === 'page' && tag === 'revision') this.place = 'revision';
    else if (this.place === 'revision' && tag === '/revision') this.endRevision();
    else if (this.place === 'page' && tag === '/page') this.endPage(end, undefined);
    else {
      this.endPage(tag === '/page' ? end : start, `its XML is damaged: <${tag}> comes inside <${this.place}>`);
      if (tag === 'page' || tag === '/mediawiki') this.tagInRoot(tag);
      else if (tag !== '/page') throw this.damaged(`<${tag}> is out of place`);
    }
  }

  private endRevision(): void {
    // Special:Export can list revisions newest first, so their order only breaks ties.
    if (this.latest.size === 0 || timestampOf(this.revision) >= timestampOf(this.latest)) {
      [this.latest, this.revision] = [this.revision, this.latest];
    }
    this.revision.clear();
    this.place = 'page';
  }

  private endPage(xmlEnd: number, damage: string | undefined): void {
    const oversized = [this.frame, this.latest].find((capture) => capture.oversized);
    let fault: PageFault | undefined;
    if (oversized) fault = { reason: 'tooLarge', error: pastLimit("the page's XML", oversized.size, 'documentBytes') };
    else if (damage) fault = { reason: 'malformed', error: damage };
    const frame = this.frame.view();
    const revision = this.latest.view();
    this.output.append(frame);
    this.output.append(revision);
    this.pages.push({ frameBytes: frame.length, revisionBytes: revision.length, fault });
    this.pageCount++;
    this.xmlEnd = xmlEnd;
    this.frame.clear();
    this.latest.clear();
    this.revision.clear();
    this.place = 'root';
  }

  private endBatch(): void {
    if (this.pages.length === 0) return;
    const { site, pages, xmlEnd, pageCount } = this;
    this.batches.push({ site, bytes: this.output.copy(), pages, xmlEnd, pageCount });
    this.output.clear();
    this.pages = [];
  }

  private damaged(cause: string): ShoalError {
    return new ShoalError('invalid', `the dump's XML is damaged ${this.progress()}: ${cause}`);
  }

  private progress(): string {
    return this.pageCount === 0 ? 'before any whole page' : `after page ${this.pageCount}`;
  }
}

function timestampOf(revision: Capture): string {
  const bytes = revision.view().subarray(0, OPENING_BYTES);
  const tag = bytes.indexOf('timestamp>');
  return tag < 0 ? '' : (/\d{4}-[\d\-T:]+/.exec(bytes.toString('latin1', tag, tag + 100))?.[0] ?? '');
}

function notADump(cause: string): ShoalError {
  return new ShoalError('invalid', `the input is not a MediaWiki dump: ${cause}`);
}

/** Cuts UTF-8 XML into batches of whole pages: those that end in each chunk. */
export async function* splitPages(
  xml: AsyncIterable<Uint8Array>,
  from: DumpPosition | undefined,
): AsyncGenerator<PageBatch, void> {
  const splitter = new PageSplitter(from);
  let toSkip = from?.skip ?? 0;
  const scanner = new TagScanner(splitter, toSkip);
  for await (const chunk of xml) {
    const skipped = Math.min(toSkip, chunk.length);
    toSkip -= skipped;
    try {
      scanner.push(chunk.subarray(skipped));
    } finally {
      yield* splitter.takeBatches();
    }
  }
  splitter.checkEnded();
}
