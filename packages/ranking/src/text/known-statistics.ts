import { compareText, nameOfTerm } from '@shoal/core';
import type { Finding, Probe, StatisticsRequest, TermContext, TextStatistics } from '@shoal/core';

/** The manual's `minCount`: two terms must have met in this many documents. */
const LEAST_MEETINGS = 2;
/** Of a term's neighbours, the most frequent are ranked by PMI. Each costs a count of its documents. */
const CANDIDATES = 32;

/** What a term's contexts come to. */
export interface Neighbourhood {
  /** Stems, with the sampled documents in which each is near the term. */
  candidates: [stem: string, meetings: number][];
  /** Of all stems, candidates or not. */
  meetings: number;
}

type Known = Finding & { neighbourhood?: Neighbourhood };

function nameOf(probe: Probe): string {
  switch (probe.kind) {
    case 'term':
      return `${probe.longest ? 'l' : 't'}${nameOfTerm(probe.term)}`;
    case 'contexts':
      return `c${nameOfTerm(probe.term)}`;
    case 'pattern':
      return `*${probe.pattern}`;
    case 'prefix':
      return `p${probe.prefix}`;
    case 'typos':
      return `${probe.edits}${probe.word}\0${probe.stem ?? ''}`;
  }
}

function neighbourhoodOf(contexts: TermContext[]): Neighbourhood {
  const counts = new Map<string, number>();
  let meetings = 0;
  for (const { stems } of contexts) {
    meetings += stems.length;
    for (const stem of stems) counts.set(stem, (counts.get(stem) ?? 0) + 1);
  }
  const frequent = [...counts].filter(([, count]) => count >= LEAST_MEETINGS);
  return { candidates: frequent.sort((a, b) => b[1] - a[1] || compareText(a[0], b[0])).slice(0, CANDIDATES), meetings };
}

/** What a planner asks about a whole collection. */
export interface Knowledge {
  readonly totals: TextStatistics['fields'] | undefined;
  /** When the answer is not known, the probe is added to `missing`. */
  find(probe: Probe, missing: Map<string, Probe>): Known | undefined;
}

function condensed(finding: Finding): Known {
  return finding.contexts ? { neighbourhood: neighbourhoodOf(finding.contexts) } : finding;
}

/** Where the whole collection is at hand, each question is answered as it comes. */
export function knowledgeFrom(fields: string[], ask: (request: StatisticsRequest) => TextStatistics): Knowledge {
  return {
    totals: ask({ fields, probes: [] }).fields,
    find: (probe) => condensed(ask({ fields, probes: [probe] }).findings[0]),
  };
}

/** What has been learnt of some fields of a whole collection, at one moment of it. */
export class KnownStatistics implements Knowledge {
  readonly fields: string[];
  totals: TextStatistics['fields'] | undefined;
  /** The terms and variants that it holds, as a measure of its memory. */
  size: number = 0;
  private readonly findings: Map<string, Known> = new Map();

  constructor(fields: string[]) {
    this.fields = fields;
  }

  find(probe: Probe, missing: Map<string, Probe>): Known | undefined {
    const name = nameOf(probe);
    const known = this.findings.get(name);
    if (!known) missing.set(name, probe);
    return known;
  }

  learn({ probes }: StatisticsRequest, { fields, findings }: TextStatistics): void {
    this.totals = fields;
    for (const [index, finding] of findings.entries()) {
      const { contexts, variants = [] } = finding;
      this.findings.set(nameOf(probes[index]), condensed(finding));
      this.size += 1 + (contexts ? CANDIDATES : variants.length);
    }
  }
}
