import { compareText } from './document.js';
import { LIMITS } from './limits.js';
import type { Finding, Probe, QueryTerm, StatisticsRequest, TermContext } from './text-query.js';
import type { TextStatistics, Variant } from './text-query.js';

/** The documents that a term's PMI neighbours are learnt from. */
export const CONTEXT_SAMPLE = 64;

/** A typo's rank is this times its edits, and a little more. */
export const RANKS_PER_EDIT = 256;

/** How many variants a probe keeps. A pattern keeps one past its limit, which shows that it went past. */
export function mostVariants({ kind }: Probe): number {
  if (kind === 'typos') return LIMITS.typos;
  return kind === 'prefix' ? LIMITS.completions : LIMITS.expansions + 1;
}

export function nameOfVariant({ stem = '', word = '' }: Pick<Variant, 'stem' | 'word'>): string {
  return `${stem}\0${word}`;
}

/** The term whose documents a variant's `holders` counts. */
export function termOfVariant(probe: Probe, { stem, word = '' }: Variant): QueryTerm {
  if (stem === undefined) return { words: [word] };
  return { stem, pattern: probe.kind === 'pattern' ? probe.pattern : word || undefined };
}

export function variantOrder(a: Omit<Variant, 'holders'>, b: Omit<Variant, 'holders'>): number {
  return a.rank - b.rank || compareText(a.stem ?? '', b.stem ?? '') || compareText(a.word ?? '', b.word ?? '');
}

function contextOrder(a: Omit<TermContext, 'stems'>, b: Omit<TermContext, 'stems'>): number {
  return a.hash - b.hash || compareText(a.id, b.id);
}

function sumVariants(probe: Probe, parts: Finding[]): Variant[] {
  const sums = new Map<string, Variant>();
  for (const variant of parts.flatMap(({ variants = [] }) => variants)) {
    const name = nameOfVariant(variant);
    const known = sums.get(name);
    if (known) known.holders += variant.holders;
    else sums.set(name, { ...variant });
  }
  return [...sums.values()].sort(variantOrder).slice(0, mostVariants(probe));
}

function sumFindings(probe: Probe, parts: Finding[]): Finding {
  if (probe.kind === 'contexts') {
    const all = parts.flatMap(({ contexts = [] }) => contexts);
    return { contexts: all.sort(contextOrder).slice(0, CONTEXT_SAMPLE) };
  }
  if (probe.kind !== 'term') return { variants: sumVariants(probe, parts) };
  return {
    holders: parts.reduce((sum, { holders = 0 }) => sum + holders, 0),
    longest: parts[0]?.longest?.map((_, field) => Math.max(...parts.map(({ longest = [] }) => longest[field]))),
  };
}

/** What one shard would answer that held the documents of all the parts. */
export function sumStatistics({ fields, probes }: StatisticsRequest, parts: TextStatistics[]): TextStatistics {
  if (parts.length === 1) return parts[0];
  return {
    fields: fields.map((_, field) => ({
      documents: parts.reduce((sum, part) => sum + part.fields[field].documents, 0),
      tokens: parts.reduce((sum, part) => sum + part.fields[field].tokens, 0),
    })),
    findings: probes.map((probe, index) => {
      const answers = parts.map(({ findings }) => findings[index]);
      return sumFindings(probe, answers);
    }),
  };
}
