import { distinctWikiKey } from '@shoal/convert';
import type { Document, DocumentWrite } from '@shoal/core';
import type { PutOutcome } from '../../cluster/write-path.js';

type WriteResult = PutOutcome['results'][number];

/** Its source is the page's title. */
export type PageWrite = DocumentWrite & { source: string };

/** One collection, as an import needs it. */
export interface PageStore {
  put(pages: PageWrite[]): Promise<WriteResult[]>;
  /** The document that has a page's key. */
  holderOf(page: PageWrite): Promise<Document | null | undefined>;
}

/** Each comes with its content. */
const HOLDERS_AT_ONCE = 16;

/**
 * Stores pages so that titles with one key stay apart: the first in the dump has the key, and each later one a key that
 * depends on its title alone. Resolves to what came of each page, which is `keyTaken` only when both keys were.
 */
export async function storePages(store: PageStore, pages: PageWrite[]): Promise<Map<PageWrite, WriteResult>> {
  const results = new Map<PageWrite, WriteResult>();
  const withResult = (wanted: WriteResult): PageWrite[] => pages.filter((page) => results.get(page) === wanted);
  const put = async (some: PageWrite[], change = (page: PageWrite): PageWrite => page): Promise<void> => {
    if (some.length === 0) return;
    (await store.put(some.map(change))).forEach((result, at) => results.set(some[at], result));
  };

  await put(pages);
  // The files of a split dump are imported side by side, so a page of a later file may have come first. It is copied
  // to its own key and then replaced. An import that ends in between does both again when it goes on.
  for (let earlier; (earlier = withResult('keyOutranked').slice(0, HOLDERS_AT_ONCE)).length > 0;) {
    const found = await Promise.all(earlier.map((page) => store.holderOf(page)));
    // A key passes only to earlier files. So if a page outranks the holder after the read, it outranks the one read.
    await put(earlier);
    const holders = new Map<PageWrite, PageWrite>();
    earlier.forEach((page, at) => {
      if (results.get(page) !== 'keyOutranked') return;
      const holder = asPage(found[at], page);
      if (holder) holders.set(page, holder);
      else results.set(page, 'keyTaken');
    });
    await put([...holders.keys()], (page) => underOwnKey(holders.get(page) ?? page));
    const cleared = [...holders.keys()].filter((page) => isStored(results.get(page)));
    await put(cleared, (page) => ({ ...page, displaces: holders.get(page)?.source }));
  }
  await put(withResult('keyTaken'), underOwnKey);
  return results;
}

export function isStored(result: WriteResult | undefined): boolean {
  return result === 'added' || result === 'updated' || result === 'unchanged';
}

function underOwnKey(page: PageWrite): PageWrite {
  return { ...page, key: distinctWikiKey(page.source), claim: undefined };
}

/** A stored page, as the import of `sibling` wrote it. */
function asPage(document: Document | null | undefined, sibling: PageWrite): PageWrite | undefined {
  const source = document?.meta.find(([name]) => name === 'wiki_title')?.[1].at(0);
  if (!document || source === undefined) return undefined;
  return { ...sibling, source, meta: document.meta, content: document.content };
}
