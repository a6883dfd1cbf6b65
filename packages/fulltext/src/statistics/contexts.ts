import { isOccurrence, languageOf, readTokens } from '@shoal/analysis';
import { CONTEXT_SAMPLE, type QueryTerm, type TermContext } from '@shoal/core';
import type { Checkpoint, IndexSnapshot } from '../search/index-snapshot.js';
import { TermLookup } from '../search/term-lookup.js';
import { TopDocuments, smallerIdFirst } from '../search/top-documents.js';
import type { SegmentView } from '../segment/segment-view.js';
import type { Holders } from './holders.js';

/** Reads a document of the snapshot. Undefined when its text is not at hand, and the caller will ask again. */
export type TextSource = (serial: number) => { content: string; lang: string; fallbackLang?: string } | undefined;

/** Positions on either side of a term. */
const WINDOW = 5;
/** A long document speaks for no more than this, so the cost of a sample is bounded. */
const MOST_OCCURRENCES = 8;
const MOST_CHARACTERS = 64 * 1024;

interface Tokens {
  words: string[];
  stems: string[];
  positions: number[];
}

function tokensOfDocument(view: SegmentView, doc: number, source: TextSource): Tokens | undefined {
  return view.segment.derived(`\xfe${doc}`, () => {
    const document = source(view.serials[doc]);
    if (!document) return undefined;
    const tokens: Tokens = { words: [], stems: [], positions: [] };
    readTokens(document.content.slice(0, MOST_CHARACTERS), languageOf(document), 'document', (token) => {
      tokens.words.push(token.word);
      tokens.stems.push(token.stem);
      tokens.positions.push(token.position);
    });
    return { value: tokens, bytes: 32 * tokens.words.length };
  });
}

function stemsNear(term: QueryTerm, { words, stems, positions }: Tokens): string[] {
  const near = new Set<number>();
  for (let i = 0, seen = 0; i < words.length && seen < MOST_OCCURRENCES; i++) {
    if (!isOccurrence(term, words[i], stems[i])) continue;
    seen++;
    for (let position = positions[i] - WINDOW; position <= positions[i] + WINDOW; position++) near.add(position);
  }
  return [...new Set(stems.filter((stem, i) => near.has(positions[i]) && !isOccurrence(term, words[i], stem)))];
}

/**
 * What stands near a term, in the documents that hold it and whose ids have the lowest hashes. That sample depends
 * only on which documents exist, not on shards or history, and there is no model to train or to go stale.
 */
export function findContexts(
  { views }: IndexSnapshot,
  term: QueryTerm,
  { holders, source, checkpoint }: { holders: Holders; source: TextSource; checkpoint: Checkpoint },
): TermContext[] {
  const lookup = new TermLookup(term, '');
  const sample = new TopDocuments(CONTEXT_SAMPLE, smallerIdFirst);
  for (const view of views) {
    const hashes = view.ids.sampleHashes();
    holders.forEach(lookup, view, (doc) => sample.offer(view, doc, -hashes[doc]));
  }
  return sample.ranked().map(({ view, doc, score }) => {
    checkpoint();
    const tokens = tokensOfDocument(view, doc, source);
    return { id: view.ids.idOf(doc), hash: -score, stems: tokens ? stemsNear(term, tokens) : [] };
  });
}
