import { sumStatistics } from '@shoal/core';
import type { Hit, IndexSpec, QueryReply, QueryStep, ShardHit } from '@shoal/core';
import type { StatisticsRequest, TextQuery, TextRequest, TextSearch, TextStatistics } from '@shoal/core';
import { evidenceOf, listingOrder, mergeHits, planLocally } from '@shoal/ranking';
import { planProvisionally, provisionalDepth, sumCounts } from '@shoal/ranking';
import type { Checkpoint } from '@shoal/shard';
import type { Snapshots } from './held-snapshots.js';
import { attachDocuments } from './hit-documents.js';

export interface StepResult {
  reply: QueryReply;
  /** Vector indexes that the searches asked for. */
  builds: { shard: string; build: IndexSpec }[];
}

function inShard(shard: string, hits: Hit[]): ShardHit[] {
  for (const hit of hits as ShardHit[]) hit.shard = shard;
  return hits as ShardHit[];
}

function statisticsOf(snapshots: Snapshots, request: StatisticsRequest, checkpoint: Checkpoint): TextStatistics {
  const parts: TextStatistics[] = [];
  for (const snapshot of snapshots.values()) parts.push(snapshot.statistics(request, checkpoint));
  return sumStatistics(request, parts);
}

function searchText(snapshots: Snapshots, text: TextRequest, checkpoint: Checkpoint, reply: QueryReply): void {
  const ask = (request: StatisticsRequest): TextStatistics => statisticsOf(snapshots, request, checkpoint);
  const plan = 'plan' in text ? text.plan : (reply.plan = planLocally(text.query, ask));
  const found = Array.from(snapshots, ([shard, snapshot]) => {
    const { hits, total = 0, facets = [] } = snapshot.searchText(plan, text, checkpoint);
    return { hits: inShard(shard, hits), total, facets };
  });
  reply.text = mergeHits(found.map(hitsOf), text.k);
  if (text.count) reply.counted = sumCounts(text.count.facets, found);
}

function searchProvisionally(
  snapshots: Snapshots,
  { query, filter, ranges, k: wanted }: TextSearch & { query: TextQuery },
  share: number,
  checkpoint: Checkpoint,
  reply: QueryReply,
): void {
  const { plan, provisional } = planProvisionally(query, (request) => statisticsOf(snapshots, request, checkpoint));
  const k = provisionalDepth(wanted, share);
  searchText(snapshots, { k, filter, ranges, explain: true, plan }, checkpoint, reply);
  for (const hit of reply.text ?? []) {
    hit.evidence = evidenceOf(hit);
    hit.parts = hit.matched = undefined;
  }
  provisional.floor = reply.text?.at(k - 1)?.score;
  reply.provisional = provisional;
}

/** Does one step of a query on the shards of a thread, which have `share` of its documents, and merges their answers. */
export function runStep(
  snapshots: Snapshots,
  { statistics, text, provisional, vector, list, attach }: QueryStep,
  share: number,
  checkpoint: Checkpoint,
): StepResult {
  const each = [...snapshots];
  const builds: StepResult['builds'] = [];
  const reply: QueryReply = {
    shards: each.map(([shard]) => shard),
    versions: each.map(([, snapshot]) => snapshot.version),
    documents: each.reduce((sum, [, snapshot]) => sum + snapshot.documents, 0),
    held: true,
  };
  checkpoint();
  if (statistics) reply.statistics = statisticsOf(snapshots, statistics, checkpoint);
  if (text && provisional && 'query' in text) searchProvisionally(snapshots, text, share, checkpoint, reply);
  else if (text) searchText(snapshots, text, checkpoint, reply);
  if (vector) {
    const found = each.map(([shard, snapshot]) => {
      checkpoint();
      const { hits, algorithm, build } = snapshot.searchVectors(vector);
      if (build) builds.push({ shard, build });
      return { hits: inShard(shard, hits), algorithm, vectors: snapshot.parts.state.counts.vectors };
    });
    reply.vector = {
      hits: mergeHits(found.map(hitsOf), vector.k),
      algorithms: [...new Set(found.filter(({ vectors }) => vectors > 0).map(({ algorithm }) => algorithm))],
      vectors: found.reduce((sum, { vectors }) => sum + vectors, 0),
    };
  }
  if (list) {
    const found = each.map(([shard, snapshot]) => {
      const { hits, total } = snapshot.list(list);
      return { hits: inShard(shard, hits), total };
    });
    const hits = mergeHits(found.map(hitsOf), list.k, listingOrder(list.order));
    reply.list = { hits, total: found.reduce((sum, { total }) => sum + total, 0) };
  }
  if (attach) reply.held = !attachDocuments(snapshots, reply, attach, share);
  return { reply, builds };
}

function hitsOf({ hits }: { hits: ShardHit[] }): ShardHit[] {
  return hits;
}
