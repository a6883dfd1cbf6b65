import type { Meta } from '@shoal/core';

export interface DumpOptions {
  /** Pages of other namespaces are skipped. Articles are namespace 0. */
  namespaces: number[];
  skipRedirects: boolean;
  /** Told the total of the input read so far, before decompression. Reading runs a little ahead of the pages. */
  onBytes?: (inputBytesRead: number) => void;
}

export type DumpPage =
  /** Also a redirect that is not skipped, which has `wiki_redirect` in its meta. */
  | { kind: 'article'; title: string; key: string; markdown: string; meta: Meta }
  /** `blank`: the page has no wikitext. */
  | { kind: 'skipped'; title: string; reason: 'namespace' | 'redirect' | 'blank' }
  | { kind: 'failed'; title: string; error: string };
