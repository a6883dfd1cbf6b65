import { isOccurrence, languageOf, readTokens } from '@shoal/analysis';
import { CONTEXT_SAMPLE, type QueryTerm, type TermContext } from '@shoal/core';
import type { Checkpoint, IndexSnapshot } from '../search/index-snapshot.js';
import { TermLookup } from '../search/term-lookup.js';
import { TopDocuments } from '../search/top-documents.js';
import type { SegmentStorage } from '../segment/segment-file.js';
import type { Segment } from '../segment/segment.js';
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

function tokensOfDocument(
  segment: Segment,
  storage: SegmentStorage,
  doc: number,
  source: TextSource,
): Tokens | undefined {
  return segment.cache.derived(`\xfe${doc}`, () => {
    const document = source(segment.serials.serialOf(storage, doc));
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
  index: IndexSnapshot,
  term: QueryTerm,
  { holders, source, checkpoint }: { holders: Holders; source: TextSource; checkpoint: Checkpoint },
): TermContext[] {
  const { views, storage } = index;
  const lookup = TermLookup.of(index, term, '');
  const sample = new TopDocuments(index, CONTEXT_SAMPLE);
  for (const [place, { segment }] of views.entries()) {
    if (lookup.count(place) === 0) continue;
    const hashes = segment.ids.sampleHashes(storage);
    holders.forEach(lookup, place, (doc) => sample.offer(place, doc, -hashes[doc]));
  }
  return sample.ranked().map(({ segment: place, doc, score }) => {
    checkpoint();
    const { segment } = views[place];
    const tokens = tokensOfDocument(segment, storage, doc, source);
    return { id: segment.ids.idOf(storage, doc), hash: -score, stems: tokens ? stemsNear(term, tokens) : [] };
  });
}
