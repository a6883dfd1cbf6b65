import type { Requests, ShoalClient } from '@shoal/client';
import { TEXT_ALGORITHMS, messageOf } from '@shoal/core';
import { mean, measureReliability, ndcg, recall, reciprocalRank, type Reliability } from '@shoal/ranking';
import { readEmbeddingQueue } from '../client/embedding-queue.js';
import { showProgress } from '../client/progress.js';
import { counted } from '../terminal.js';
import { comparable, type JudgedQuery } from './judged-files.js';

export interface RankedKey {
  key: string;
  score: number;
  confidence?: number;
}

export interface SearchPlan {
  collection: string;
  queries: JudgedQuery[];
  /** The default is each that the collection can be searched by. */
  ways?: string[];
  lang?: string;
  /** The depth of nDCG and MRR, and that of recall and the runs. */
  cutoff: number;
  depth: number;
  /** Where `learned` gets its weights: the collection's own, or a fit to these queries, which is then measured unseen. */
  learning: 'stored' | 'crossValidate' | 'calibrate';
}

export interface WayFigures {
  way: string;
  ndcg: number;
  recall: number;
  mrr: number;
  /** For a way that gives a confidence. */
  firstHit?: Reliability;
  /** For each query. */
  rankings: RankedKey[][];
}

interface SearchReply {
  results: { document: { key: string }; score?: number; combinedScore?: number; confidence?: number }[];
  warnings?: string[];
}

const FUSIONS = ['alpha', 'rrf', 'learned'];
const WAYS = [...TEXT_ALGORITHMS, 'vector', ...FUSIONS];

/** A key is judged once, in whichever language it comes first. */
function withoutRepeats(ranking: RankedKey[]): RankedKey[] {
  const seen = new Set<string>();
  return ranking.filter(({ key }) => seen.size < seen.add(comparable(key)).size);
}

/** A query with no relevant document has no best ranking, so it counts only towards the calibration. */
function measure(way: string, all: RankedKey[][], { queries, cutoff, depth }: SearchPlan): WayFigures {
  const rankings = all.map((ranking) => withoutRepeats(ranking).slice(0, depth));
  const keys = rankings.map((ranking) => ranking.map(({ key }) => comparable(key)));
  const average = (of: typeof ndcg, at: number): number =>
    mean(queries.flatMap(({ grades }, query) => (grades.size > 0 ? of(keys[query], grades, at) : [])));
  const forecasts = rankings.flatMap((ranking, query) => {
    const confidence = ranking.at(0)?.confidence;
    return confidence === undefined ? [] : { confidence, right: queries[query].grades.has(keys[query][0]) };
  });
  return {
    way,
    ndcg: average(ndcg, cutoff),
    recall: average(recall, depth),
    mrr: average(reciprocalRank, cutoff),
    firstHit: forecasts.length > 0 ? measureReliability(forecasts) : undefined,
    rankings,
  };
}

/** One collection, searched each way. */
class Searches {
  readonly warnings: Set<string> = new Set();
  private readonly server: ShoalClient;
  private readonly plan: SearchPlan;

  constructor(server: ShoalClient, plan: SearchPlan) {
    this.server = server;
    this.plan = plan;
  }

  async usualWays(): Promise<string[]> {
    const { learning, queries } = this.plan;
    if (learning !== 'stored') return WAYS;
    // The server knows best why a way cannot work: no model, or no calibration.
    const refusal = (way: string): Promise<string | undefined> =>
      this.search(way, queries[0].text).then(() => undefined, messageOf);
    const noVectors = await refusal('vector');
    const why = noVectors ?? (await refusal('learned'));
    const left = noVectors ? ['vector', ...FUSIONS] : why ? ['learned'] : [];
    const hint = noVectors ? '' : ', or add --cross-validate';
    if (why) this.warnings.add(`left out ${left.join(', ')}: ${why}${hint}`);
    return WAYS.filter((way) => !left.includes(way));
  }

  async rank(way: string, onQuery: () => void): Promise<RankedKey[][]> {
    if (way === 'learned' && this.plan.learning !== 'stored') return this.crossValidate();
    const rankings: RankedKey[][] = [];
    for (const { text } of this.plan.queries) {
      rankings.push(await this.search(way, text));
      onQuery();
    }
    return rankings;
  }

  private async search(way: string, query: string): Promise<RankedKey[]> {
    const { collection, lang, depth } = this.plan;
    const { server } = this;
    const request = { collection, query, includeContent: false };
    const [strategy, algorithm] = [
      way as Requests['hybridSearch']['strategy'],
      way as Requests['keywordSearch']['algorithm'],
    ];
    const reply: SearchReply = await (FUSIONS.includes(way)
      ? server.hybridSearch({ ...request, strategy, topK: depth, lang })
      : way === 'vector'
        ? server.vectorSearch({ ...request, topK: depth })
        : server.keywordSearch({ ...request, algorithm, limit: depth, lang, mode: 'simple' }));
    for (const warning of reply.warnings ?? []) this.warnings.add(`${way}: ${warning}`);
    return reply.results.map(({ document, score, combinedScore, confidence }) => {
      return { key: document.key, score: score ?? combinedScore ?? 0, confidence };
    });
  }

  private async crossValidate(): Promise<RankedKey[][]> {
    const { collection, lang, learning } = this.plan;
    const queries = this.plan.queries.map(({ text, grades }) => ({
      query: text,
      relevant: Object.fromEntries(grades),
    }));
    const request = { collection, queries, lang, dryRun: learning !== 'calibrate', includeHits: true };
    const { hits = [], warnings = [] } = await this.server.calibrate(request);
    for (const warning of warnings) this.warnings.add(`learned: ${warning}`);
    return hits.map((ranking) =>
      ranking.map(({ key = '', combinedScore, confidence }) => ({ key, score: combinedScore, confidence })),
    );
  }
}

/** Asks every query each way, through the server's API, and measures the rankings against the judgments. */
export async function evaluateSearch(
  server: ShoalClient,
  plan: SearchPlan,
): Promise<{ figures: WayFigures[]; warnings: string[] }> {
  const { collection, queries, learning } = plan;
  const unknown = plan.ways?.find((way) => !WAYS.includes(way));
  if (unknown !== undefined) throw new Error(`unknown way: ${unknown}, available: ${WAYS.join(', ')}`);
  if ((await server.listDocuments({ collection, limit: 1 })).total === 0) {
    throw new Error(`collection ${JSON.stringify(collection)} has no documents: add them, or use --load with --beir`);
  }
  const searches = new Searches(server, plan);
  const pending = (await readEmbeddingQueue(server, collection))?.pending_documents;
  if (pending) searches.warnings.add(`${counted(pending, 'document is', 'documents are')} not embedded yet`);

  const ways = new Set([...(plan.ways ?? (await searches.usualWays())), ...(learning === 'stored' ? [] : ['learned'])]);
  const progress = showProgress('Searching', (count) => counted(count, 'query', 'queries'));
  const figures: WayFigures[] = [];
  try {
    for (const way of ways) {
      let done = figures.length * queries.length;
      const rankings = await searches.rank(way, () => progress.update(++done, ways.size * queries.length, way));
      figures.push(measure(way, rankings, plan));
    }
  } finally {
    progress.stop();
  }
  if (figures.every((way) => way.recall === 0)) {
    searches.warnings.add("no relevant document was found: the judgments' document ids must be the collection's keys");
  }
  return { figures, warnings: [...searches.warnings] };
}
