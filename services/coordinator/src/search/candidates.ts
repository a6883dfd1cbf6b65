import { sumStatistics } from '@shoal/core';
import type { QueryReply, QueryStep, ShardHit, TextRequest, VectorAlgorithm, VectorRequest } from '@shoal/core';
import { mergeHits } from '@shoal/ranking';
import type { Cluster } from '../cluster/cluster.js';
import type { ReadPath } from '../cluster/read-path.js';
import { collectionStatus, total } from '../cluster/shard-status.js';
import type { Query } from './query.js';
import { StatisticsCache, versionOf } from './statistics-cache.js';

/** With no algorithm named, a collection of more vectors than this is searched through its graphs. */
const MOST_FOR_FLAT = 100_000;

export interface CandidateRequest {
  text?: Omit<TextRequest, 'statistics'>;
  vector?: Omit<VectorRequest, 'algorithm'> & { algorithm: VectorAlgorithm | undefined };
  attach?: QueryStep['attach'];
}

/** The best of a whole collection, best first. */
export interface Candidates {
  text: ShardHit[];
  vector: ShardHit[];
  /** `hnsw` when any shard answered from a graph, since the result is then approximate. */
  vectorAlgorithm: VectorAlgorithm;
  /** Whether some shard was asked for a graph and scanned instead. */
  fellBack: boolean;
  documents: number;
  vectors: number;
}

/** Gathers keyword and vector candidates from every shard, in as few hops as give the exact result. */
export class CandidateSearch {
  private readonly reads: ReadPath;
  private readonly statistics: StatisticsCache = new StatisticsCache();
  /** By collection name, its vectors when it was last searched. */
  private readonly vectorCounts: Map<string, number> = new Map();

  constructor(cluster: Cluster, reads: ReadPath) {
    this.reads = reads;
    cluster.catalog.onCollectionChange((name) => this.vectorCounts.delete(name));
  }

  async gather(query: Query, request: CandidateRequest): Promise<Candidates> {
    const { vector } = request;
    if (!vector || vector.algorithm) return this.gatherWith(query, request, vector?.algorithm ?? 'flat');

    const guess = defaultAlgorithm(this.vectorCounts.get(query.collection.name) ?? (await this.countVectors(query)));
    const found = await this.gatherWith(query, request, guess);
    if (query.missingShards.length > 0) return found;
    this.vectorCounts.set(query.collection.name, found.vectors);
    if (found.vectorAlgorithm === 'flat' || defaultAlgorithm(found.vectors) === 'hnsw') return found;
    query.release();
    return this.gatherWith(query, request, 'flat');
  }

  // A shard that is down is the search's own to report, or to do without.
  private async countVectors({ collection }: Query): Promise<number> {
    const target = { collection: collection.name, patienceMs: 2000 };
    const status = await collectionStatus(this.reads, target).catch(() => undefined);
    return total(status?.shards ?? [], 'vectors');
  }

  private async gatherWith(query: Query, request: CandidateRequest, algorithm: VectorAlgorithm): Promise<Candidates> {
    const vector = request.vector && { ...request.vector, algorithm };
    const { first, last } = await this.runSteps(query, { ...request, vector });
    const textHits = last.map((reply) => reply.text ?? []);
    const vectorHits = first.map((reply) => reply.vector?.hits ?? []);
    const ran = first.flatMap((reply) => reply.vector?.algorithms ?? []);
    return {
      text: mergeHits(textHits, request.text?.k ?? 0),
      vector: mergeHits(vectorHits, vector?.k ?? 0),
      vectorAlgorithm: ran.length === 0 || ran.includes(algorithm) ? algorithm : 'flat',
      fellBack: ran.some((each) => each !== algorithm),
      documents: first.reduce((sum, reply) => sum + reply.documents, 0),
      vectors: first.reduce((sum, reply) => sum + (reply.vector?.vectors ?? 0), 0),
    };
  }

  /** The first replies hold the vector hits, and the last the keyword hits. */
  private async runSteps(query: Query, step: QueryStep): Promise<{ first: QueryReply[]; last: QueryReply[] }> {
    const { text, vector, attach } = step;
    const { id, shards } = query.collection;
    if (!text || shards.length === 1) {
      const replies = await query.step(step);
      return { first: replies, last: replies };
    }

    const guess = this.statistics.guess(id, text.terms);
    if (guess) {
      const replies = await query.step({ ...step, text: { ...text, statistics: guess.statistics } });
      if (versionOf(replies) === guess.version) return { first: replies, last: replies };
      query.release();
    }

    const first = await query.step({ statistics: text.terms, vector });
    const parts = first.flatMap((reply) => reply.statistics ?? []);
    const statistics = sumStatistics(parts, text.terms.length);
    this.statistics.store(id, versionOf(first), text.terms, statistics);
    return { first, last: await query.step({ text: { ...text, statistics }, attach }) };
  }
}

function defaultAlgorithm(vectors: number): VectorAlgorithm {
  return vectors > MOST_FOR_FLAT ? 'hnsw' : 'flat';
}
