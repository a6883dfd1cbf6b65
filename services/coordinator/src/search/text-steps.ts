import { hasCode, sumStatistics } from '@shoal/core';
import type { QueryReply, QueryStep, ShardHit, StatisticsRequest, TextPlan, TextQuery, TextSearch } from '@shoal/core';
import { KnownStatistics, mergeHits, planText, rescore, suitsProvisional } from '@shoal/ranking';
import type { Query } from './query.js';
import { versionOf, type StatisticsCache } from './statistics-cache.js';

/** A keyword search, and the work that goes along with it: `vector` with its first step, and `attach` with its last. */
export interface TextWork extends Pick<QueryStep, 'vector' | 'attach'> {
  text: TextSearch & { query: TextQuery };
}

export interface TextOutcome {
  /** They hold the vector hits. */
  first: QueryReply[];
  /** They hold the counts. */
  last: QueryReply[];
  hits: ShardHit[];
  plan: TextPlan | undefined;
}

/** The steps that give a keyword search the scores of the whole collection, however many shards that has. */
export class TextSteps {
  private readonly query: Query;
  private readonly work: TextWork;
  private readonly cache: StatisticsCache;
  private readonly fields: string[];

  constructor(query: Query, work: TextWork, cache: StatisticsCache) {
    this.query = query;
    this.work = work;
    this.cache = cache;
    this.fields = work.text.query.fields.map(([name]) => name);
  }

  /** Tries a way that usually takes one hop before the way that takes two. All give the same result. */
  async run(): Promise<TextOutcome> {
    const { query, work, fields } = this;
    const { text } = work;
    if (query.collection.shards.length === 1) {
      const replies = await query.step(work);
      return this.outcome(replies, replies, replies.at(0)?.plan);
    }
    // A cursor is a true score, and a search that counts or explains is too costly to risk doing twice.
    if (!text.after && !text.count && !text.explain && suitsProvisional(text.query)) {
      return (await this.provisionally()) ?? this.statisticsFirst();
    }

    const guess = this.cache.guess(query.collection.id, fields);
    const next = guess && planOnGuess(text.query, guess.known);
    // Only what the guess lacks is asked for. If it is outdated, the next round asks for the rest.
    if (!next || !('root' in next)) return this.statisticsFirst(next);
    const replies = await this.search(next, work.vector);
    if (versionOf(replies) === guess?.version) return this.outcome(replies, replies, next);
    query.release();
    return this.statisticsFirst();
  }

  /**
   * Has the shards rank by their own statistics, and searches again by the true ones if that proves too little.
   * Undefined when a write came between the two.
   */
  private async provisionally(): Promise<TextOutcome | undefined> {
    const { query } = this;
    const { text, vector, attach } = this.work;
    const first = await query.step({ text, vector, attach, provisional: true });
    const { plan, hits } = rescore(text.query, first, text.k);
    if (hits) return { first, last: first, hits, plan };
    if (!first.every(({ held }) => held)) query.release();
    const last = await this.search(plan);
    if (versionOf(last) === versionOf(first)) return this.outcome(first, last, plan);
    query.release();
    return undefined;
  }

  /** Gathers statistics until there is a plan, and searches the same snapshots by it. */
  private async statisticsFirst(missing?: StatisticsRequest): Promise<TextOutcome> {
    const { query, work, fields } = this;
    let next = missing ?? planText(work.text.query, new KnownStatistics(fields));
    let first: QueryReply[] | undefined;
    let known: KnownStatistics | undefined;
    while (!('root' in next)) {
      const replies = await query.step({ statistics: next, vector: first ? undefined : work.vector });
      first ??= replies;
      known ??= this.cache.at(query.collection.id, fields, versionOf(replies));
      const parts = replies.flatMap((reply) => reply.statistics ?? []);
      known.learn(next, sumStatistics(next, parts));
      next = planText(work.text.query, known);
    }
    return this.outcome(first ?? [], await this.search(next), next);
  }

  private search(plan: TextPlan, vector?: TextWork['vector']): Promise<QueryReply[]> {
    const { k, filter, ranges, after, explain, count } = this.work.text;
    return this.query.step({
      text: { k, filter, ranges, after, explain, count, plan },
      vector,
      attach: this.work.attach,
    });
  }

  private outcome(first: QueryReply[], last: QueryReply[], plan: TextPlan | undefined): TextOutcome {
    const lists = last.map((reply) => reply.text ?? []);
    return { first, last, hits: mergeHits(lists, this.work.text.k), plan };
  }
}

/** A pattern that was past its limit may no longer be, so a guess refuses nothing. */
function planOnGuess(query: TextQuery, known: KnownStatistics): ReturnType<typeof planText> | undefined {
  try {
    return planText(query, known);
  } catch (error) {
    if (hasCode(error, 'invalid')) return undefined;
    throw error;
  }
}
