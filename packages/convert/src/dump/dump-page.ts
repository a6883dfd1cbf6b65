import type { Meta } from '@shoal/core';
import type { DumpPosition } from './dump-position.js';

export interface DumpOptions {
  /** Pages of other namespaces are skipped. Articles are namespace 0. */
  namespaces: number[];
  skipRedirects: boolean;
  /** Goes on from a position that an earlier read gave. The input is then the file from its `offset` on. */
  from?: DumpPosition;
  /** Told how far the file has been read, before decompression. Reading runs a little ahead of the pages. */
  onBytes?: (inputBytesRead: number) => void;
}

export type DumpPage =
  /** Also a redirect that is not skipped, which has `wiki_redirect` in its meta. */
  | { kind: 'article'; title: string; key: string; markdown: string; meta: Meta }
  /** `blank`: the page has no wikitext. */
  | { kind: 'skipped'; title: string; reason: 'namespace' | 'redirect' | 'blank' }
  | { kind: 'failed'; title: string; reason: PageFault['reason']; error: string };

export interface PageFault {
  reason: 'malformed' | 'tooLarge';
  error: string;
}

export interface PageGroup {
  /** At least one. */
  pages: DumpPage[];
  /** Just after the last of them. */
  next: DumpPosition;
}
