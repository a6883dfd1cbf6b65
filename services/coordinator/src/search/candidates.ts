import { hasCode, sumStatistics } from '@shoal/core';
import type { QueryReply, QueryStep, ShardHit, TextPlan, TextQuery, TextSearch } from '@shoal/core';
import type { VectorAlgorithm, VectorRequest } from '@shoal/core';
import { KnownStatistics, mergeHits, planText, sumCounts } from '@shoal/ranking';
import type { Cluster } from '../cluster/cluster.js';
import type { ReadPath } from '../cluster/read-path.js';
import { collectionStatus, total } from '../cluster/shard-status.js';
import { algorithmForSize, type IndexChoice } from './index-choice.js';
import type { Query } from './query.js';
import { StatisticsCache, versionOf } from './statistics-cache.js';

export interface CandidateRequest {
  text?: TextSearch & { query: TextQuery };
  vector?: Omit<VectorRequest, 'algorithm'> & { algorithm: VectorAlgorithm | undefined };
  attach?: QueryStep['attach'];
}

/** The best of a whole collection, best first. */
export interface Candidates {
  text: ShardHit[];
  /** What the keyword hits were scored by, and what their terms and parts refer to. */
  plan: TextPlan | undefined;
  counted: QueryReply['counted'];
  vector: ShardHit[];
  /** The one asked for when any shard answered from its index, since the result is then approximate. */
  vectorAlgorithm: VectorAlgorithm;
  /** Says why, when some shard was asked for an index and scanned instead. */
  warnings: string[];
  documents: number;
  vectors: number;
}

interface Steps {
  first: QueryReply[];
  last: QueryReply[];
  plan: TextPlan | undefined;
}

/** Gathers keyword and vector candidates from every shard, in as few hops as give the exact result. */
export class CandidateSearch {
  private readonly reads: ReadPath;
  private readonly indexes: IndexChoice;
  private readonly statistics: StatisticsCache = new StatisticsCache();
  /** By collection name, its vectors when it was last searched. */
  private readonly vectorCounts: Map<string, number> = new Map();

  constructor(cluster: Cluster, reads: ReadPath, indexes: IndexChoice) {
    this.reads = reads;
    this.indexes = indexes;
    cluster.catalog.onCollectionChange((name) => this.vectorCounts.delete(name));
  }

  async gather(query: Query, request: CandidateRequest): Promise<Candidates> {
    const named = request.vector ? this.indexes.algorithm(query.collection, request.vector.algorithm) : 'flat';
    if (named) return this.gatherWith(query, request, named);

    const guess = algorithmForSize(this.vectorCounts.get(query.collection.name) ?? (await this.countVectors(query)));
    const found = await this.gatherWith(query, request, guess);
    if (query.missingShards.length > 0) return found;
    this.vectorCounts.set(query.collection.name, found.vectors);
    if (found.vectorAlgorithm === 'flat' || algorithmForSize(found.vectors) === 'hnsw') return found;
    query.release();
    return this.gatherWith(query, request, 'flat');
  }

  // A shard that is down is the search's own to report, or to do without.
  private async countVectors({ collection }: Query): Promise<number> {
    const target = { collection: collection.name, patienceMs: 2000 };
    const status = await collectionStatus(this.reads, target, 0).catch(() => undefined);
    return total(status?.shards ?? [], 'vectors');
  }

  private async gatherWith(query: Query, request: CandidateRequest, algorithm: VectorAlgorithm): Promise<Candidates> {
    const parameters = this.indexes.parameters(query.collection, algorithm);
    const vector = request.vector && { ...request.vector, algorithm, parameters };
    const { first, last, plan } = await this.runSteps(query, request, vector);
    const counts = last.flatMap((reply) => reply.counted ?? []);
    const textHits = last.map((reply) => reply.text ?? []);
    const vectorHits = first.map((reply) => reply.vector?.hits ?? []);
    const ran = first.flatMap((reply) => reply.vector?.algorithms ?? []);
    return {
      text: mergeHits(textHits, request.text?.k ?? 0),
      plan,
      counted: request.text?.count && sumCounts(request.text.count.facets, counts),
      vector: mergeHits(vectorHits, vector?.k ?? 0),
      vectorAlgorithm: ran.length === 0 || ran.includes(algorithm) ? algorithm : 'flat',
      warnings: ran.some((each) => each !== algorithm) ? [this.indexes.fallbackWarning(algorithm)] : [],
      documents: first.reduce((sum, reply) => sum + reply.documents, 0),
      vectors: first.reduce((sum, reply) => sum + (reply.vector?.vectors ?? 0), 0),
    };
  }

  /** The first replies hold the vector hits, and the last the keyword hits. */
  private async runSteps(query: Query, request: CandidateRequest, vector: VectorRequest | undefined): Promise<Steps> {
    const { text, attach } = request;
    const { id, shards } = query.collection;
    if (!text || shards.length === 1) {
      const replies = await query.step({ text, vector, attach });
      return { first: replies, last: replies, plan: replies.at(0)?.plan };
    }

    const { query: words, ...search } = text;
    const fields = words.fields.map(([name]) => name);
    const guess = this.statistics.guess(id, fields);
    let next = guess && planOnGuess(words, guess.known);
    if (next && 'root' in next) {
      const replies = await query.step({ text: { ...search, plan: next }, vector, attach });
      if (versionOf(replies) === guess?.version) return { first: replies, last: replies, plan: next };
      query.release();
      next = undefined;
    }

    // Only what the guess lacks is asked for. If it is outdated, the next round asks for the rest.
    next ??= planText(words, new KnownStatistics(fields));
    let first: QueryReply[] | undefined;
    let known: KnownStatistics | undefined;
    while (!('root' in next)) {
      const replies = await query.step({ statistics: next, vector: first ? undefined : vector });
      first ??= replies;
      known ??= this.statistics.at(id, fields, versionOf(replies));
      const parts = replies.flatMap((reply) => reply.statistics ?? []);
      known.learn(next, sumStatistics(next, parts));
      next = planText(words, known);
    }
    return { first: first ?? [], last: await query.step({ text: { ...search, plan: next }, attach }), plan: next };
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
