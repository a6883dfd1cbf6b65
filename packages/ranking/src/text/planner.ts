import { LEAST_CLOSENESS, LIMITS, RANKS_PER_EDIT, ShoalError, compareText, termOfVariant } from '@shoal/core';
import type { Clause, PatternClause, PhraseClause, PlanNode, Probe, QueryTerm, ScoredUnit } from '@shoal/core';
import type { StatisticsRequest, TextPlan, TextQuery, TextStatistics, Variant, WordClause } from '@shoal/core';
import { knowledgeFrom, type Knowledge, type KnownStatistics } from './known-statistics.js';
import { Similarity } from './similarity.js';

/* The manual's factors. */
const TYPO_FACTOR = 0.8;
const NEIGHBOUR_FACTOR = 0.35;
const NEIGHBOURS = 5;
/** A neighbour with this PMI or more has its full factor. */
const STRONG_PMI = 5;
/** A pattern that is cut short keeps this many terms, however many those before it took. */
const FEWEST_EXPANSIONS = 32;

/** A term that some document holds. */
interface Choice {
  term: QueryTerm;
  label: string;
  holders: number;
}

/** What may stand at one place of a unit. */
interface Place {
  exact: Choice[];
  typos: Choice[];
  longest?: number[];
}

const NOTHING: PlanNode = { kind: 'any', of: [] };

function anyOf(nodes: PlanNode[], kind: 'any' | 'best' = 'any'): PlanNode {
  const of: PlanNode[] = [];
  for (const node of nodes) {
    if (typeof node !== 'number' && node.kind === kind) of.push(...node.of);
    else if (node !== NOTHING) of.push(node);
  }
  return of.length > 1 ? { kind, of } : (of[0] ?? NOTHING);
}

function editsOf({ rank }: Variant): number {
  return Math.floor(rank / RANKS_PER_EDIT);
}

function mostHolders(choices: Choice[]): number {
  return choices.reduce((most, { holders }) => Math.max(most, holders), 0);
}

function sumOfHolders(choices: Choice[]): number {
  return choices.reduce((sum, { holders }) => sum + holders, 0);
}

/** One attempt at a plan. What it lacks is gathered in `missing`, and the plan is then of no use. */
class Planner {
  readonly missing: Map<string, Probe> = new Map();
  private readonly query: TextQuery;
  private readonly known: Knowledge;
  private readonly similarity: Similarity;
  private readonly terms: QueryTerm[] = [];
  private readonly labels: string[] = [];
  private readonly units: ScoredUnit[] = [];
  /** For each unit, the most documents that it can match. */
  private readonly costs: number[] = [];
  private readonly warnings: string[] = [];
  /** By label, the words that get typos and neighbours. */
  private expanded: Map<string, WordClause> | undefined;
  private readonly asked: string[] = [];
  private expansions: number = 0;
  private positive: boolean = false;

  constructor(query: TextQuery, known: Knowledge) {
    this.query = query;
    this.known = known;
    this.similarity = new Similarity(query, known.totals ?? query.fields.map(() => ({ documents: 1, tokens: 1 })));
  }

  plan(): TextPlan {
    const { query, terms, labels, units, similarity } = this;
    let root = query.root ? this.node(query.root, false) : NOTHING;
    // A query that only excludes finds nothing.
    if (!this.positive) root = NOTHING;
    else if (query.algorithm === 'pmisparse') {
      const optional = this.neighbours();
      root = query.broad ? anyOf([root, optional]) : { kind: 'all', of: [root], optional };
    }
    const warnings = this.warnings.length > 0 ? [...new Set(this.warnings)] : undefined;
    return { root, units, terms, labels, fields: similarity.fields, saturation: similarity.saturation, warnings };
  }

  private node(clause: Clause, negated: boolean): PlanNode {
    switch (clause.kind) {
      case 'any':
        return anyOf(clause.of.map((each) => this.node(each, negated)));
      case 'not':
        return { kind: 'not', of: this.node(clause.of, !negated) };
      case 'all': {
        const nodes = clause.of.map((each) => this.node(each, negated));
        const optional = clause.optional && this.node(clause.optional, negated);
        return { kind: 'all', of: this.rarestFirst(nodes), optional };
      }
      case 'phrase':
        return this.phrase(clause, negated);
      default:
        return this.word(this.place(clause, negated), (clause.kind === 'word' && clause.repeats) || 1);
    }
  }

  /** A document scores as the word itself, or else as its best typo, which stays below every exact match. */
  private word({ exact, typos, longest }: Place, repeats: number): PlanNode {
    const { similarity } = this;
    if (exact.length === 1 && typos.length === 0)
      return this.unit([exact], repeats * similarity.weight(exact[0].holders));
    const weigh = (holders: number): number => repeats * similarity.weight(holders);
    const node = anyOf(exact.map((choice) => this.unit([[choice]], weigh(choice.holders))));
    if (typos.length === 0) return node;
    const lowest = longest && exact.length > 0 && similarity.lowestScore(weigh(exact[0].holders), 1, longest);
    const ceiling = typeof lowest === 'number' ? TYPO_FACTOR * lowest : undefined;
    // A rare word, often a misspelling itself, must not outweigh the likeliest correction.
    const least = mostHolders(typos.slice(0, 1));
    const nodes = typos.map((choice) => {
      return this.unit([[choice]], TYPO_FACTOR * weigh(Math.max(choice.holders, least)), { ceiling });
    });
    return anyOf([node, ...nodes], 'best');
  }

  /** A phrase scores as one term, whose weight is the sum of its words'. */
  private phrase({ parts, offsets, within }: PhraseClause, negated: boolean): PlanNode {
    const places = parts.map((part) => this.place(part, negated));
    const weigh = (slots: Choice[][]): number =>
      slots.reduce((sum, choices) => sum + this.similarity.weight(mostHolders(choices)), 0);
    const possible = (slots: Choice[][]): boolean => slots.every(({ length }) => length > 0);
    const exact = places.map((place) => place.exact);
    const node = possible(exact) ? this.unit(exact, weigh(exact), { offsets, within }) : NOTHING;
    if (places.every(({ typos }) => typos.length === 0)) return node;
    const loose = places.map((place) => [...place.exact, ...place.typos]);
    if (!possible(loose)) return node;

    const longest = this.query.fields.map((_, field) =>
      Math.min(...places.map((place) => place.longest?.[field] ?? Infinity)),
    );
    const lowest =
      node === NOTHING ? Infinity : this.similarity.lowestScore(weigh(exact), within ? LEAST_CLOSENESS : 1, longest);
    const ceiling = lowest === Infinity ? undefined : TYPO_FACTOR * lowest;
    return anyOf([node, this.unit(loose, TYPO_FACTOR * weigh(loose), { offsets, within, ceiling })], 'best');
  }

  private place(clause: WordClause | PatternClause, negated: boolean): Place {
    this.positive ||= !negated;
    if (clause.kind === 'pattern') return { exact: this.matching(clause.pattern), typos: [] };
    const { term, label } = clause;
    const { fuzzy: edits } = this.query;
    this.asked.push(label);
    const fuzzy = !negated && this.expands(clause) && edits > 0;
    const { holders = 0, longest } = this.known.find({ kind: 'term', term, longest: fuzzy }, this.missing) ?? {};
    const exact = holders > 0 ? [{ term, label, holders }] : [];
    if (!fuzzy) return { exact, typos: [] };

    const probe: Probe = { kind: 'typos', word: term.words?.[0] ?? label, stem: term.stem, edits };
    const variants = this.known.find(probe, this.missing)?.variants ?? [];
    const typos = variants
      .toSorted((a, b) => editsOf(a) - editsOf(b) || b.holders - a.holders)
      .map((variant) => {
        return {
          term: termOfVariant(probe, variant),
          label: `${label}~${variant.stem ?? variant.word}`,
          holders: variant.holders,
        };
      });
    return { exact, typos, longest };
  }

  private expands(clause: WordClause): boolean {
    if (!clause.typed || (this.query.fuzzy === 0 && this.query.algorithm !== 'pmisparse')) return false;
    this.expanded ??= new Map();
    if (this.expanded.size < LIMITS.expandedWords) this.expanded.set(clause.label, clause);
    if (this.expanded.has(clause.label)) return true;
    this.warnings.push(`only the first ${LIMITS.expandedWords} words got typos or related terms (expandedWords)`);
    return false;
  }

  private matching(pattern: string): Choice[] {
    const probe: Probe = { kind: 'pattern', pattern };
    const variants = this.known.find(probe, this.missing)?.variants ?? [];
    const allowed = LIMITS.expansions - this.expansions;
    if (variants.length > (this.query.lenient ? Math.max(allowed, FEWEST_EXPANSIONS) : allowed)) {
      const problem = `with ${pattern}, the terms that patterns match are past the limit of ${LIMITS.expansions} (expansions)`;
      if (!this.query.lenient) throw new ShoalError('invalid', problem);
      this.warnings.push(`${problem}: only the shortest were searched`);
    }
    const kept = variants.slice(0, Math.max(allowed, FEWEST_EXPANSIONS));
    this.expansions += kept.length;
    return kept.map((variant) => {
      return { term: termOfVariant(probe, variant), label: variant.stem ?? '', holders: variant.holders };
    });
  }

  /** For each typed word, the terms that stand near it more often than chance has them (Church and Hanks, 1990). */
  private neighbours(): PlanNode {
    const tokens = this.known.totals?.[0].tokens ?? 1;
    const asked = new Set(this.asked);
    const chosen = new Map<string, { holders: number; factor: number }>();
    for (const { term } of this.expanded?.values() ?? []) {
      const { candidates = [], meetings = 1 } =
        this.known.find({ kind: 'contexts', term }, this.missing)?.neighbourhood ?? {};
      const ranked = candidates.flatMap(([stem, count]) => {
        if (asked.has(stem)) return [];
        const holders = this.known.find({ kind: 'term', term: { stem } }, this.missing)?.holders;
        const pmi = holders ? Math.log(count / meetings / (holders / tokens)) : 0;
        return holders && pmi > 0 ? { stem, holders, pmi } : [];
      });
      ranked.sort((a, b) => b.pmi - a.pmi || compareText(a.stem, b.stem));
      for (const { stem, holders, pmi } of ranked.slice(0, NEIGHBOURS)) {
        const factor = (chosen.get(stem)?.factor ?? 0) + NEIGHBOUR_FACTOR * Math.min(pmi / STRONG_PMI, 1);
        chosen.set(stem, { holders, factor });
      }
    }
    const nodes = Array.from(chosen, ([stem, { holders, factor }]) => {
      return this.unit([[{ term: { stem }, label: `~${stem}`, holders }]], factor * this.similarity.weight(holders));
    });
    return anyOf(nodes);
  }

  private unit(choices: Choice[][], weight: number, shape: Partial<ScoredUnit> = {}): number {
    const slots = choices.map((slot) =>
      slot.map(({ term, label }) => {
        this.labels.push(label);
        return this.terms.push(term) - 1;
      }),
    );
    this.costs.push(choices.reduce((least, slot) => Math.min(least, sumOfHolders(slot)), Infinity));
    const { offsets = [], within, ceiling } = shape;
    return this.units.push({ slots, offsets, within, weight, ceiling }) - 1;
  }

  private rarestFirst(nodes: PlanNode[]): PlanNode[] {
    // Two are the usual case, and the built-in sort is slow to begin.
    if (nodes.length === 2) return this.costOf(nodes[0]) > this.costOf(nodes[1]) ? [nodes[1], nodes[0]] : nodes;
    return nodes.sort((a, b) => this.costOf(a) - this.costOf(b));
  }

  private costOf(node: PlanNode): number {
    if (typeof node === 'number') return this.costs[node];
    if (node.kind === 'not') return Number.MAX_SAFE_INTEGER;
    return node.kind === 'all'
      ? this.costOf(node.of[0])
      : node.of.reduce<number>((sum, each) => sum + this.costOf(each), 0);
  }
}

/** The plan for a query, or what must be learnt first. PMI takes two rounds of that, and everything else one. */
export function planText(query: TextQuery, known: KnownStatistics): TextPlan | StatisticsRequest {
  const planner = new Planner(query, known);
  const plan = planner.plan();
  if (known.totals && planner.missing.size === 0) return plan;
  return { fields: known.fields, probes: [...planner.missing.values()] };
}

/** Plans where a whole collection is at hand. */
export function planLocally(query: TextQuery, ask: (request: StatisticsRequest) => TextStatistics): TextPlan {
  const fields = query.fields.map(([name]) => name);
  return new Planner(query, knowledgeFrom(fields, ask)).plan();
}
