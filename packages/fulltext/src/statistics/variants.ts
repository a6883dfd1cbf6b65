import { RANKS_PER_EDIT, mostVariants, nameOfVariant, termOfVariant, variantOrder } from '@shoal/core';
import type { Probe, Variant } from '@shoal/core';
import { LONGEST_AUTOMATON } from '../lexicon/lexicon.js';
import { PostingList } from '../postings/posting-list.js';
import { readPostings } from '../postings/postings-reader.js';
import type { Checkpoint, IndexSnapshot } from '../search/index-snapshot.js';
import { sharedScorer } from '../search/term-scorer.js';
import { DictionaryKey } from '../segment/dictionary-key.js';
import { prefixOfField } from '../segment/fields.js';
import { isLive, type SegmentView } from '../segment/segment-view.js';
import { contentKey, wordOfForm } from '../term-keys.js';
import type { Holders } from './holders.js';

type ProbeOf<Kind> = Extract<Probe, { kind: Kind }>;
type Propose = (stem: string | undefined, word: string | undefined, rank: number) => void;

function sharedStart(a: string, b: string): number {
  let shared = 0;
  while (shared < a.length && a[shared] === b[shared]) shared++;
  return shared;
}

/** Some character must stay, or every short word would be a typo of every other. */
function editsAllowed(word: string, edits: number): number {
  const { length } = [...word];
  return length > LONGEST_AUTOMATON ? 0 : Math.min(edits, length - 1);
}

/**
 * Stems near the typed word's stem, with all their words, and other words near the word itself. Fewer edits rank
 * first, then a longer start in common, since people seldom mistype the start of a word.
 */
function proposeTypos(index: IndexSnapshot, view: SegmentView, typed: ProbeOf<'typos'>, propose: Propose): void {
  const lexicon = view.segment.lexicon(index.storage);
  const rank = (text: string, edits: number): number =>
    RANKS_PER_EDIT * (edits + 1) - 1 - sharedStart(text, typed.word);
  const wholeStems = new Set<string>();
  const words: { word: string; stem: string; edits: number }[] = [];
  const walk = (from: string): void => {
    const allowed = editsAllowed(from, typed.edits);
    if (allowed === 0) return;
    lexicon.near(from, allowed, (word, stem, edits) => {
      if (stem === typed.stem || edits === 0) return;
      if (from === typed.stem && word === stem) {
        wholeStems.add(stem);
        propose(stem, undefined, rank(stem, edits));
      } else if (from === typed.word) words.push({ word, stem, edits });
    });
  };
  walk(typed.word);
  if (typed.stem !== undefined && typed.stem !== typed.word) walk(typed.stem);
  for (const { word, stem, edits } of words) {
    if (!wholeStems.has(stem)) propose(typed.stem === undefined ? undefined : stem, word, rank(word, edits));
  }
}

/** The first terms, by rank, that a pattern or a typo leads to and that some undeleted document holds. */
export function findVariants(
  index: IndexSnapshot,
  probe: ProbeOf<'pattern' | 'typos'>,
  holders: Holders,
  checkpoint: Checkpoint,
): Variant[] {
  const candidates = new Map<string, { variant: Variant; segments: number[] }>();
  for (const [segment, view] of index.views.entries()) {
    checkpoint();
    const propose: Propose = (stem, word, rank) => {
      const name = nameOfVariant({ stem, word });
      const known = candidates.get(name);
      if (!known) candidates.set(name, { variant: { stem, word, rank, holders: 0 }, segments: [segment] });
      else if (known.segments.at(-1) !== segment) known.segments.push(segment);
    };
    if (probe.kind === 'typos') proposeTypos(index, view, probe, propose);
    else
      view.segment.lexicon(index.storage).matching(probe.pattern, (_, stem) => propose(stem, undefined, stem.length));
  }

  const variants: Variant[] = [];
  const most = mostVariants(probe);
  for (const { variant, segments } of [...candidates.values()].sort((a, b) => variantOrder(a.variant, b.variant))) {
    checkpoint();
    variant.holders = holders.count(termOfVariant(probe, variant), segments);
    if (variant.holders > 0 && variants.push(variant) === most) break;
  }
  return variants;
}

const list = new PostingList();

/** For each of the list's forms, the undeleted documents that have it. */
function countForms(view: SegmentView): number[] {
  const counts = new Array<number>(list.codes.count).fill(0);
  const lastHolder = counts.map(() => -1);
  for (let i = 0, occurrence = 0; i < list.docs.length; i++) {
    const live = isLive(view, list.docs.values[i]);
    for (const end = occurrence + list.frequencies.values[i]; occurrence < end; occurrence++) {
      const form = list.forms.values[occurrence];
      if (live && lastHolder[form] !== i) counts[form]++;
      lastHolder[form] = i;
    }
  }
  return counts;
}

/** The shortest words of one field that start with a prefix, each with its undeleted documents. */
export function findCompletions(
  { views, storage }: IndexSnapshot,
  probe: ProbeOf<'prefix'>,
  field: string,
  checkpoint: Checkpoint,
): Variant[] {
  const cursor = sharedScorer(0);
  const keyPrefix = prefixOfField(field);
  const holders = new Map<string, number>();
  for (const view of views) {
    const stems = new Set<string>();
    view.segment.lexicon(storage).matching(`${probe.prefix}*`, (_, stem) => stems.add(stem));
    for (const stem of stems) {
      checkpoint();
      const entry = view.segment.find(storage, new DictionaryKey(keyPrefix + contentKey(stem)));
      if (!entry) continue;
      view.segment.open(storage, entry, cursor);
      list.clear();
      readPostings(cursor, view.segment.positionsOf(storage, entry), undefined, list);
      for (const [form, count] of countForms(view).entries()) {
        const word = wordOfForm(stem, list.codes.textOf(form));
        if (count > 0 && word.startsWith(probe.prefix)) holders.set(word, (holders.get(word) ?? 0) + count);
      }
    }
  }
  const variants = Array.from(holders, ([word, count]) => ({ word, rank: word.length, holders: count }));
  return variants.sort(variantOrder).slice(0, mostVariants(probe));
}
