/** A bound on the ratio of Shoal's figure to the other side's. */
export interface Target {
  title: string;
  bound: 'at most' | 'at least';
  ratio: number;
}

const atMost = (ratio: number, title: string): Target => ({ title, bound: 'at most', ratio });
const atLeast = (ratio: number, title: string): Target => ({ title, bound: 'at least', ratio });

/** What Shoal aims for, in the order of the table. */
export const TARGETS = {
  engineOr: atMost(1.5, "engine, OR: time over tantivy's"),
  engineAnd: atMost(1.5, "engine, AND: time over tantivy's"),
  enginePhrase: atMost(1.5, "engine, phrase: time over tantivy's"),
  keywordNewLance: atMost(0.5, "HTTP keyword, new queries: median over LanceDB's"),
  keywordRepeatedLance: atMost(0.5, "HTTP keyword, repeated: median over LanceDB's"),
  keywordNewMini: atMost(0.05, "HTTP keyword, new queries: mean over MiniSearch's"),
  keywordRepeatedMini: atMost(0.05, "HTTP keyword, repeated: mean over MiniSearch's"),
  searchRate: atLeast(0.5, "highest search rate over an empty request's"),
  ingestLance: atLeast(1.5, "ingest: rate over LanceDB's"),
  ingestTantivy: atLeast(0.4, "ingest: rate over tantivy's"),
  exactVectors: atLeast(1.5, "exact vector search: speed over faiss-cpu's"),
  hnsw: atLeast(0.8, "HNSW at equal recall: speed over the best peer's"),
  hybrid: atMost(0.5, "hybrid search: time over LanceDB's"),
  embedding: atLeast(1, "embedding: rate over sentence-transformers'"),
  disk: atMost(2.5, 'disk after merging over the text'),
  searchDuringIngest: atMost(10, 'search p99 during an ingest over idle'),
  searchDuringImport: atMost(10, 'search p99 during a dump import over idle'),
  dumpImport: atLeast(0.5, "dump import: rate over bzip2's alone"),
  dumpMemory: atMost(1, 'dump import: peak memory over 1.5 GB'),
  twoWorkers: atLeast(1.6, "two workers: rate over one's"),
  tenfoldIngest: atLeast(0.7, 'ten times the corpus: ingest rate'),
  // Memory is not to grow at all. A tenth is allowed for the moment at which it is read.
  tenfoldHeap: atMost(1.1, 'ten times the corpus: heap'),
  dumpMemoryGrowth: atMost(1.1, 'ten times the dump: peak memory'),
  tenfoldStartUp: atMost(2, 'ten times the corpus: start-up time'),
  soakMemory: atMost(1.05, 'soak: memory in the last quarter over the second'),
} satisfies Record<string, Target>;

export type TargetName = keyof typeof TARGETS;
