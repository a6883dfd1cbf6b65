import type { QueryReply, QueryStep, ShardHit, TextPlan, TextQuery, TextSearch } from '@shoal/core';
import type { VectorAlgorithm, VectorRequest } from '@shoal/core';
import { mergeHits, sumCounts } from '@shoal/ranking';
import type { Cluster } from '../cluster/cluster.js';
import type { ReadPath } from '../cluster/read-path.js';
import { collectionStatus, total } from '../cluster/shard-status.js';
import { algorithmForSize, type IndexChoice } from './index-choice.js';
import type { Query } from './query.js';
import { StatisticsCache } from './statistics-cache.js';
import { TextSteps, type TextOutcome } from './text-steps.js';

export interface CandidateRequest {
  text?: TextSearch & { query: TextQuery };
  vector?: Omit<VectorRequest, 'algorithm' | 'parameters'> & { algorithm: VectorAlgorithm | undefined };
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
    const { text } = request;
    const vector = request.vector && {
      parameters: this.indexes.parameters(query.collection, algorithm),
      ...request.vector,
      algorithm,
    };
    const { first, last, hits, plan } = await this.runSteps(query, request, vector);
    const vectorHits = first.map((reply) => reply.vector?.hits ?? []);
    const ran = vector ? first.flatMap((reply) => reply.vector?.algorithms ?? []) : [];
    return {
      text: hits,
      plan,
      counted:
        text?.count &&
        sumCounts(
          text.count.facets,
          last.flatMap((reply) => reply.counted ?? []),
        ),
      vector: vector ? mergeHits(vectorHits, vector.k) : [],
      vectorAlgorithm: ran.length === 0 || ran.includes(algorithm) ? algorithm : 'flat',
      warnings: ran.some((each) => each !== algorithm) ? [this.indexes.fallbackWarning(algorithm)] : [],
      documents: first.reduce((sum, reply) => sum + reply.documents, 0),
      vectors: first.reduce((sum, reply) => sum + (reply.vector?.vectors ?? 0), 0),
    };
  }

  private async runSteps(
    query: Query,
    { text, attach }: CandidateRequest,
    vector: VectorRequest | undefined,
  ): Promise<TextOutcome> {
    if (text) return new TextSteps(query, { text, vector, attach }, this.statistics).run();
    const replies = await query.step({ vector, attach });
    return { first: replies, last: replies, hits: [], plan: undefined };
  }
}
