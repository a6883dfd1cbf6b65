// Written by scripts/api-types.js. Do not edit.
export interface JsonReplies {
  addDocument: DocumentReply;
  addBatch: { added: number; updated: number; failed: number; errors: string[] };
  getDocument: DocumentReply;
  getDocumentMeta: {
    key: string;
    lang: string;
    meta: Record<string, string[]>;
    addedAt: number;
    updatedAt: number;
    version: number;
    expiresAt?: number;
  };
  updateDocument: DocumentReply;
  setTtl: DocumentReply;
  deleteDocument: { status: string; collection: string; key: string; lang: string };
  deleteBatch: { deleted: number; not_found: number; failed: number; errors: string[] | null };
  listRevisions: { collection: string; key: string; lang: string; revisions: RevisionReply[] | null; total: number };
  restoreRevision: DocumentReply;
  truncateRevisions: { status: string };
  getChecksum: { collection: string; checksum: string; documentCount: number };
  findByHash: { collection: string; hash: string; documents: DocumentReply[]; total: number };
  deleteByHash: { status: string; collection: string; hash: string; deleted: number };
  sampleDocuments:
    | { collection: string; documents: never[]; total: number; missingShards?: undefined }
    | { documents: DocumentReply[]; total: number; missingShards?: string[]; collection: string };
  listChanges: { collection: string; changes: ChangeReply[]; cursor: string; hasMore: boolean };
  getCollectionConfig: { collection: string; config: CollectionConfig; configured: boolean };
  setCollectionConfig: { status: string; collection: string; warnings?: string[] };
  deleteCollection: { status: string; collection: string; deletedCount: number; missingShards?: string[] };
  listDocuments: DocumentReply[];
  aggregate: {
    collection: string;
    totalDocs: number;
    facets?: Record<string, { value: string; count: number }[]>;
    histograms?: Record<string, Bucket[]>;
    durationMs: number;
    missingShards?: string[];
  };
  listMetaKeys: { meta: Record<string, string[]>; truncated?: string[] };
  listCollectionConfigs: { configs: { collection: string; config: CollectionConfig }[]; total: number };
  deleteCollectionConfig: { status: string; collection: string };
  importDocuments: {
    added: number;
    updated: number;
    expired: number;
    failed: number;
    collection: string;
    errors: string[];
    durationMs: number;
  };
  keywordSearch: {
    totalHits?: number;
    facets?: Record<string, { value: string; count: number }[]>;
    algorithm: 'bm25' | 'bm25f' | 'pmisparse' | 'tfidf';
    fuzzy: number;
    mode: 'auto' | 'boolean' | 'phrase' | 'proximity' | 'simple' | 'wildcard';
    lang: string;
    stemmingActive: boolean;
    synonymsActive: boolean;
    fieldWeights?: Record<string, number>;
    results: {
      document: DocumentReply;
      score: number;
      matchedTerms?: string[];
      highlights?: Fragment[];
      explanation?: ScorePart[];
    }[];
    total: number;
    nextCursor?: string;
    /** There are no more pages, though more documents may match. */
    windowExhausted?: boolean;
    searchStats?: SearchStats;
    missingShards?: string[];
    warnings?: string[];
  };
  listLanguages: {
    languages: {
      code:
        | 'ar'
        | 'da'
        | 'de'
        | 'en'
        | 'es'
        | 'fi'
        | 'fr'
        | 'hu'
        | 'it'
        | 'nl'
        | 'no'
        | 'pl'
        | 'pt'
        | 'ro'
        | 'ru'
        | 'sv'
        | 'ta'
        | 'tr';
      name: string;
    }[];
    defaultLang:
      | 'ar'
      | 'da'
      | 'de'
      | 'en'
      | 'es'
      | 'fi'
      | 'fr'
      | 'hu'
      | 'it'
      | 'nl'
      | 'no'
      | 'pl'
      | 'pt'
      | 'ro'
      | 'ru'
      | 'sv'
      | 'ta'
      | 'tr';
  };
  reindexText: { status: string; reindexed: number; collection: string };
  autocomplete: {
    items: { term: string; field: string; docCount: number }[];
    total: number;
    query: string;
    field: string;
    missingShards?: string[];
    warnings?: string[];
  };
  listSynonyms: {
    collection: string;
    synonyms: Record<string, string[]>;
    entries: { term: string; synonyms: string[] }[];
    total: number;
  };
  setSynonyms: { status: string };
  deleteSynonyms: { status: string };
  listStopWords: {
    collection: string;
    lang:
      | 'ar'
      | 'da'
      | 'de'
      | 'en'
      | 'es'
      | 'fi'
      | 'fr'
      | 'hu'
      | 'it'
      | 'nl'
      | 'no'
      | 'pl'
      | 'pt'
      | 'ro'
      | 'ru'
      | 'sv'
      | 'ta'
      | 'tr';
    entries: { word: string; isDefault: boolean }[];
    total: number;
    defaults: number;
    custom: number;
  };
  addStopWords: { status: string; added: number; errors?: string[] };
  deleteStopWords: { status: string; deleted: number; errors?: string[] };
  vectorSearch: {
    results: { document: DocumentReply; score: number; rank: number; passage?: Passage }[];
    total: number;
    nextCursor?: string;
    /** There are no more pages, though more documents may match. */
    windowExhausted?: boolean;
    searchStats?: SearchStats;
    missingShards?: string[];
    warnings?: string[];
    model: string;
    dimensions: number;
    algorithm: 'bq' | 'flat' | 'hnsw' | 'ivf' | 'opq' | 'pq' | 'sq';
    distanceMetric: 'cosine' | 'dot_product' | 'euclidean';
  };
  hybridSearch: {
    totalHits?: number;
    facets?: Record<string, { value: string; count: number }[]>;
    strategy: string;
    alpha?: number;
    rrfK?: number;
    ftsAlgorithm: 'bm25' | 'bm25f' | 'pmisparse' | 'tfidf';
    vectorAlgorithm: string;
    distanceMetric: 'cosine' | 'dot_product' | 'euclidean';
    results: {
      combinedScore: number;
      /** Min-max normalised for alpha, and otherwise raw. A side that lacks the document counts 0. */
      ftsScore: number;
      vectorScore: number;
      /** From a learned fusion, the probability that the document is relevant. */
      confidence?: number;
      document: DocumentReply;
      matchedTerms?: string[];
      rank: number;
      highlights?: Fragment[];
      passage?: Passage;
      explanation?: (
        { side: string; score: number; parts: ScorePart[] } | { side: string; score: number; parts?: undefined }
      )[];
    }[];
    total: number;
    nextCursor?: string;
    /** There are no more pages, though more documents may match. */
    windowExhausted?: boolean;
    searchStats?: SearchStats;
    missingShards?: string[];
    warnings?: string[];
  };
  vectorStats: {
    enabled: boolean;
    provider: string;
    model: string;
    dimensions: number;
    index_ready: boolean;
    chunking: { enabled: boolean };
    collections: Record<string, CollectionVectorStats>;
  };
  reindexVectors: ReindexResult | { jobId: string };
  crossSearch: {
    results: { collection: string; document: DocumentReply; score: number; rank: number; passage?: Passage }[];
    total: number;
    sourceCollection?: string;
    sourceDocID?: string;
    targetCollections: string[];
    algorithm: 'bq' | 'flat' | 'hnsw' | 'ivf' | 'opq' | 'pq' | 'sq';
    distanceMetric: 'cosine' | 'dot_product' | 'euclidean';
    searchStats?: { durationMs: number; collectionsSearched: number };
    skippedCollections?: string[];
    missingShards?: string[];
    warnings?: string[];
  };
  findDuplicates: {
    collection: string;
    mode: 'both' | 'exact' | 'similar';
    threshold: number;
    distanceMetric: 'cosine' | 'dot_product' | 'euclidean';
    totalDocuments: number;
    examinedDocuments: number;
    totalEmbedded: number;
    exactGroups: GroupReply[];
    similarGroups: GroupReply[];
    exactDuplicates: number;
    similarPairs: number;
    warnings?: string[];
  };
  classify: { results: { label: string; score: number }[]; model: string; dimensions: number };
  listEmbeddingConfigs: { configs: ConfigReply[] };
  createEmbeddingConfig: ConfigReply;
  setDefaultEmbeddingConfig: { message: string };
  getEmbeddingConfig: ConfigReply;
  updateEmbeddingConfig: ConfigReply;
  listRouters: { routers: RouterSummary[]; total: number };
  putRouter: {
    name: string;
    routeCount: number;
    exampleCount: number;
    model: string;
    calibrated: boolean;
    threshold: number;
    updatedAt: number;
    index: 'exact' | 'hnsw';
  };
  getRouter: {
    name: string;
    routeCount: number;
    exampleCount: number;
    model: string;
    calibrated: boolean;
    threshold: number;
    updatedAt: number;
    weights: { dense: number; sparse: number; rule: number };
    normalization: 'minmax' | 'sigmoid' | 'softmax';
    training?: TrainingReply;
    routes: RouteDefinition[];
    lang: string;
    hnsw: { m: number; efConstruction: number; efSearch: number };
    bm25: Bm25Parameters;
  };
  deleteRouter: { status: string; name: string };
  trainRouter: {
    threshold: number;
    outOfScopeShare: number;
    crossValidation: {
      /** The gap between confidence and accuracy, averaged over ten equal bins by their weight (Naeini et al., 2015). */
      calibrationError: number;
      /** Those that hold any answer. */
      bins: ReliabilityBin[];
      /** The share of texts in scope that got their route. To abstain is wrong. Null where there were none. */
      accuracy: null | number;
      /** The share of texts out of scope on which it abstained. Null where there were none. */
      outOfScopeRecall: null | number;
      folds: number;
    };
    weights: Record<string, number>;
    intercept: number;
    /** The routes that have a curve of their own. */
    routeCurves: number;
    name: string;
    calibrated: boolean;
    warnings?: string[];
    examples: number;
  };
  routeTexts: Decision | { results: Decision[] };
  calibrate: {
    collection: string;
    saved: boolean;
    queries: number;
    algorithm: 'bm25' | 'bm25f' | 'pmisparse' | 'tfidf';
    weights: Record<string, number>;
    confidenceWeights: Record<string, number>;
    crossValidation: {
      folds: number;
      /** At depth 10, over the queries that have a relevant document. Alpha and RRF have their defaults. */
      ndcg: { learned: number; alpha: number; rrf: number };
      firstHit: Reliability;
    };
    hits?: { combinedScore: number; confidence: number; key?: string }[][];
    warnings?: string[];
  };
  importWiki: {
    errors?: string[];
    collection: string;
    durationMs: number;
    jobId: string;
    complete: boolean;
    imported: number;
    /** Of those imported, the pages that were there already as they are. */
    unchanged: number;
    skipped: number;
    failed: number;
    skippedBy: { namespace: number; redirect: number; blank: number };
    failedBy: { malformed: number; tooLarge: number; schema: number; keyTaken: number };
  };
  listJobs: { jobs: JobView[]; total: number };
  getJob: JobView;
  cancelJob: JobView;
  uploadFiles:
    | FileReply
    | {
        added: number;
        unchanged: number;
        updated: number;
        failed: number;
        errors: string[];
        results: FileReply[];
        warnings?: string[];
      };
  ingest: {
    added: number;
    updated: number;
    skipped: number;
    failed: number;
    errors: string[];
    collection: string;
    durationMs: number;
  };
  importUrl: {
    warnings?: string[];
    id: string;
    key: string;
    lang: string;
    meta: Record<string, string[]>;
    contentMd: string;
    addedAt: number;
    updatedAt: number;
    version: number;
    expiresAt?: number;
  };
  login: { token: string; expiresAt: number };
  describeCaller: { username: string; admin: boolean; createdAt: number };
  registerUser: { username: string; createdAt: number };
  changePassword: { token?: string; expiresAt?: number; status: string };
  listUsers: { users: { username: string; createdAt: number; disabled: boolean; admin: boolean; groups: string[] }[] };
  deleteUser: { status: string };
  listPermissions: { collection: string; read: boolean; write: boolean; admin: boolean; username: string }[];
  setPermission: { status: string };
  listGroups: { groups: { name: string; description: string; members: string[]; createdAt: number }[] };
  createGroup: { name: string; description: string; members: string[]; createdAt: number };
  getGroup: { name: string; description: string; members: string[]; createdAt: number };
  updateGroup: { name: string; description: string; members: string[]; createdAt: number };
  deleteGroup: { status: string };
  listGroupPermissions: {
    permissions: {
      collection: string;
      read: boolean;
      write: boolean;
      admin: boolean;
      group: string;
      groupName: string;
    }[];
  };
  setGroupPermission: { status: string };
  createApiKey: { keyHash: string; description: string; createdAt: number; expiresAt: number; key: string };
  listApiKeys: { keys: ApiKey[] };
  deleteApiKey: { status: string };
  listWebhooks: WebhookReply[];
  registerWebhook: WebhookReply;
  deleteWebhook: { status: string; id: string };
  listRules: { rules: RuleReply[]; total: number };
  createRule: RuleReply;
  getRule: RuleReply;
  updateRule: RuleReply;
  deleteRule: { status: string; id: string };
  testRule: {
    trigger: { id: string; name: string; searchType: 'fts' | 'hybrid' | 'vector'; query: string; threshold: number };
    matches: Match[];
    total: number;
  };
  listRuleLogs: LogPage;
  startSession: {
    sessionId: string;
    userId: string;
    scenario: string;
    title: string;
    createdAt: number;
    expiresAt?: number;
  };
  addMessage: {
    messageId: string;
    sessionId: string;
    role: 'assistant' | 'system' | 'tool' | 'user';
    createdAt: number;
    embedded: boolean;
  };
  recall: {
    results: {
      document: DocumentReply;
      score: number;
      rank: number;
      sessionId: string;
      role: string;
      matchStrategy: 'hybrid' | 'keyword' | 'semantic';
    }[];
    total: number;
    strategy: 'hybrid' | 'keyword' | 'semantic';
    query: string;
    warnings?: string[];
  };
  summarizeSession: { summaryId: string; sessionId: string; summary: string; createdAt: number; messages: number };
  listSessions: {
    sessions: {
      sessionId: string;
      userId: string;
      scenario: string;
      title: string;
      createdAt: number;
      updatedAt: number;
      expiresAt?: number;
      messageCount: number;
    }[];
    total: number;
  };
  sessionHistory: { messages: DocumentReply[]; total: number; messageCount: number };
  setSchema: { status: string; collection: string; warnings?: string[] };
  getSchema: { collection: string; schema?: unknown; enabled: boolean };
  deleteSchema: { status: string; collection: string };
  listSchemas: { schemas: { collection: string; schema?: unknown }[] };
  validateMeta: { valid: boolean; errors: string[] };
  listAliases: { aliases: Alias[] };
  setAlias: { status: string; alias: string; collection: string; previous?: string };
  deleteAlias: { status: string; alias: string };
  describeConfig: {
    version: string;
    databasePath: string;
    mode: 'read' | 'wr' | 'write';
    protocols: Record<string, { enabled: boolean; addr: string }>;
    authEnabled: boolean;
    metricsEnabled: boolean;
    vectorConfig: { enabled: boolean; provider: string; model: string; dimensions: number };
    automationsEnabled: boolean;
    searchStatsEnabled: boolean;
    settings?: Record<string, unknown>;
  };
  systemInfo: {
    hostname: string;
    os: string;
    arch: string;
    numCPU: number;
    version: string;
    nodeVersion: string;
    uptimeSeconds: number;
    memoryTotal: number;
    memoryUsed: number;
    cpuUsagePercent: number;
  };
  listEndpoints: Record<
    string,
    { method?: string; path?: string; name?: string; description: string; requiresAuth: boolean }[]
  >;
  describeApi: Record<string, unknown>;
  describeCluster: ClusterView;
  drainWorker: { status: string; worker: string; draining: boolean };
  verifyCluster: Verdict;
  backup: { backup: string; path: string; warnings?: string[] };
  restore: { restored: string };
  stats: {
    databasePath: string;
    databaseSize: number;
    mode: 'read' | 'wr' | 'write';
    collections: {
      type?: string;
      description?: string;
      icon?: string;
      color?: string;
      name: string;
      documentCount: number;
      revisionCount: number;
      metaIndexCount: number;
      checksum: string;
      shards: number;
    }[];
    totalDocuments: number;
    totalRevisions: number;
    totalMetaIndices: number;
    uptime: string;
  };
  health: Health;
}

export type Alias = { alias: string; collection: string };

export type ApiKey = {
  /** SHA-256, in hex. */
  keyHash: string;
  description: string;
  createdAt: number;
  /** Unix seconds, or 0 for never. */
  expiresAt: number;
};

export type Bm25Parameters = { k1: number; b: number };

export type Bucket = { key: string; bucket: string; from: number; to: number; count: number };

export type ChangeReply =
  | {
      id: string;
      key: string;
      lang: string;
      type: 'delete';
      deletedAt: number;
      expired?: boolean;
      document?: undefined;
    }
  | {
      id: string;
      key: string;
      lang: string;
      type: 'put';
      document: DocumentReply;
      deletedAt?: undefined;
      expired?: undefined;
    };

export type ClusterView = { workers: WorkerView[]; collections: CollectionView[] };

export type CollectionConfig = {
  type: string;
  description: string;
  icon: string;
  color: string;
  customMeta: Record<string, string>;
  shards?: number;
  replicas?: number;
  storageBackend?: string;
  storageConfig?: { endpoint: string; bucket: string; region: string; prefix: string; useTLS: boolean };
  vectorIndex?: VectorIndexConfig;
  quantization?: 'float32' | 'int4' | 'int8';
};

export type CollectionVectorStats = {
  embedded_documents: number;
  pending_documents: number;
  failed_documents: number;
  total_chunks: number;
  failures?: { key: string; lang: string; reason: string }[];
  error?: string;
  total_documents: number;
  provider?: string;
  model?: string;
  dimensions?: number;
  /** The vectors that will take over. */
  reindex?: {
    embedded_documents: number;
    pending_documents: number;
    failed_documents: number;
    total_chunks: number;
    failures?: { key: string; lang: string; reason: string }[];
    error?: string;
    provider: string;
    model: string;
    dimensions: number;
  };
  reindex_error?: string;
  quantization: string;
  indexes: IndexStats[];
};

export type CollectionView = {
  name: string;
  shards: number;
  /** While it is being split. */
  targetShards?: number;
  /** Copies wanted of each shard. */
  replicas: number;
  /** The sum of its shards' log positions, the largest lag of any copy, and the bytes of one copy of each shard. */
  position: number;
  lag: number;
  size: number;
  placement: ShardView[];
};

export type ConfigReply = {
  id: string;
  name: string;
  provider: 'local' | 'ollama' | 'openai' | 'voyage';
  model: string;
  dimensions: number;
  apiUrl: string;
  /** Unix seconds. */
  createdAt: number;
  hasApiKey: boolean;
  isDefault: boolean;
};

export type Decision = {
  confidence: number;
  scores: { centroid?: number; classifier?: number; dense?: number; rule?: number; sparse?: number };
  route: null | string;
  calibrated: boolean;
  /** The best of the routes that were not given. */
  alternatives: Option[];
};

export type DocumentReply = {
  id: string;
  key: string;
  lang: string;
  meta: Record<string, string[]>;
  contentMd: string;
  addedAt: number;
  updatedAt: number;
  version: number;
  expiresAt?: number;
};

export type FileReply = {
  key: string;
  format: 'docx' | 'html' | 'latex' | 'lex' | 'log' | 'md' | 'odt' | 'pdf' | 'rtf' | 'tex' | 'txt' | 'yaml' | 'yml';
  converted: boolean;
  document: DocumentReply;
  warnings?: string[];
};

export type Fragment = {
  start: number;
  end: number;
  text: string;
  matches: Span[];
  /** `text` escaped, with each match in a `<mark>`. */
  html: string;
};

export type GroupReply = {
  groupId: number;
  type: 'exact' | 'similar';
  documents: { docId: string; key: string; lang: string; contentHash: string; contentMd?: string; score: number }[];
  score: number;
};

export type Health = { status: 'healthy' | 'unhealthy'; mode: string; error?: string };

export type IndexParameters = {
  m?: number;
  efConstruction?: number;
  efSearch?: number;
  lists?: number;
  nprobe?: number;
  subspaces?: number;
  /** Of `sq`, for each dimension. */
  bits?: number;
  /** Candidates that a shard scores exactly for a top 10. */
  rescore?: number;
};

export type IndexStats = {
  algorithm: 'bq' | 'flat' | 'hnsw' | 'ivf' | 'opq' | 'pq' | 'sq';
  metric?: 'cosine' | 'dot_product' | 'euclidean';
  /** Those in use, with defaults filled in. */
  parameters: IndexParameters;
  /** Why the last build failed. */
  error?: string;
  /** `partial`: some shards have it, and the others build it when a search asks. */
  state: 'building' | 'failed' | 'loading' | 'partial' | 'ready' | 'saved' | 'updating';
  ready_shards: number;
  indexed_vectors: number;
  unindexed_vectors: number;
  removed_vectors: number;
  memory_bytes: number;
  disk_bytes: number;
};

export type JobProgress = {
  /** How much of `total` is done, counted in `unit`. */
  done?: number;
  total?: number;
  unit?: string;
} & Record<string, unknown>;

export type JobView = {
  id: string;
  kind: string;
  collection?: string;
  label?: string;
  state: 'cancelled' | 'done' | 'failed' | 'interrupted' | 'running';
  cancelling?: boolean;
  coordinator: string;
  startedAt: number;
  endedAt?: number;
  durationMs: number;
  progress: JobProgress;
  /** Where in its input another job can go on. */
  resumeOffset?: number;
  error?: string;
};

export type LogEntry = {
  id: string;
  /** Unix seconds. */
  timestamp: number;
  ruleId: string;
  ruleName: string;
  ruleType: string;
  webhookId: string;
  webhookUrl: string;
  status: 'error' | 'skipped' | 'success';
  /** Zero when none was made. */
  attempt: number;
  deliveryId?: string;
  /** Zero when there was no reply. */
  httpStatus: number;
  durationMs: number;
  /** Absent after a 2xx. It has nothing of the URL but its origin, since the rest may be a secret. */
  error?: string;
};

export type LogPage = { logs: LogEntry[]; total: number; nextCursor?: string; hasMore: boolean };

export type Match = {
  docId: string;
  collection: string;
  key: string;
  lang: string;
  /** BM25 as it is, or 100 times a similarity or a combined score. */
  score: number;
};

export type Option = {
  route: string;
  confidence: number;
  scores: { centroid?: number; classifier?: number; dense?: number; rule?: number; sparse?: number };
};

export type Passage = {
  text: string;
  /** Of the section that it starts in. Empty above the first. */
  heading: string;
  start: number;
  end: number;
};

export type ReindexResult = {
  embedded: number;
  skipped: number;
  failed: number;
  errors: string[];
  totalChunks: number;
};

export type Reliability = {
  /** The gap between confidence and accuracy, averaged over ten equal bins by their weight (Naeini et al., 2015). */
  calibrationError: number;
  /** Those that hold any answer. */
  bins: ReliabilityBin[];
};

export type ReliabilityBin = {
  from: number;
  to: number;
  count: number;
  /** Their mean confidence, and the share of them that were right. */
  confidence: number;
  accuracy: number;
};

export type ReplicaVerdict = {
  position?: number;
  documents?: number;
  checksums?: { documents: string; postings: string; vectors: string };
  worker: string;
  problems: string[];
};

export type ReplicaView = {
  worker: string;
  state: 'down' | 'failed' | 'ready' | 'syncing';
  /** The last log record that it has applied, and how many are after it. Absent while it is down. */
  position?: number;
  lag?: number;
  size?: number;
  error?: string;
};

export type RevisionReply = {
  timestamp: number;
  updatedAt: number;
  version: number;
  contentMd?: string;
  meta?: Record<string, string[]>;
};

export type RouteDefinition = {
  id: string;
  examples: string[];
  description?: string;
  keywords?: string[];
  patterns?: string[];
  threshold?: number;
};

export type RouterSummary = {
  name: string;
  routeCount: number;
  exampleCount: number;
  model: string;
  calibrated: boolean;
  threshold: number;
  updatedAt: number;
};

export type RuleReply = {
  id: string;
  /** Absent for all of them. */
  collection?: string;
  method?: string;
  /** Signs each delivery. */
  secret?: string;
  type: 'cron' | 'trigger' | 'webhook';
  name: string;
  enabled: boolean;
  createdAt: number;
  updatedAt: number;
  url?: string;
  webhookId?: string;
  webhookUrl?: string;
  events?: string[];
  query?: string;
  searchType?: 'fts' | 'hybrid' | 'vector';
  threshold?: number;
  searchParams?: SearchParams;
  sentimentEnabled?: boolean;
  sentimentMin?: number;
  sentimentMax?: number;
  conditionLogic?: 'and' | 'or';
  schedule?: string;
  triggerId?: string;
  headers?: Record<string, string>;
  /** Of a cron, in Unix seconds. */
  lastRun?: number;
  nextRun?: number;
  warnings?: string[];
};

export type ScorePart = {
  terms: string[];
  score: number;
  /** The IDF, times the scorer's constants and any factor for a typo or a related term. */
  weight: number;
  /** What a typo is held under, so that it ranks below every exact match. */
  ceiling?: number;
  fields: { field: string; frequency: number; length: number }[];
};

export type SearchParams = { alpha?: number; strategy?: string; algorithm?: string; vectorAlgorithm?: string };

export type SearchStats = {
  durationMs: number;
  queryTerms: string[];
  /** Documents in the collection; for a vector search, its vectors. */
  indexSize: number;
  totalTokens: number;
};

export type ShardVerdict = {
  name: string;
  ok: boolean;
  /** Ways in which its copies differ from each other. */
  problems: string[];
  replicas: ReplicaVerdict[];
};

export type ShardView = {
  name: string;
  /** The log's last record. */
  position: number;
  splitting?: boolean;
  replicas: ReplicaView[];
};

export type Span = { start: number; end: number };

export type TrainingReply = {
  threshold: number;
  outOfScopeShare: number;
  crossValidation: {
    /** The gap between confidence and accuracy, averaged over ten equal bins by their weight (Naeini et al., 2015). */
    calibrationError: number;
    /** Those that hold any answer. */
    bins: ReliabilityBin[];
    /** The share of texts in scope that got their route. To abstain is wrong. Null where there were none. */
    accuracy: null | number;
    /** The share of texts out of scope on which it abstained. Null where there were none. */
    outOfScopeRecall: null | number;
    folds: number;
  };
  weights: Record<string, number>;
  intercept: number;
  /** The routes that have a curve of their own. */
  routeCurves: number;
  examples: number;
};

export type VectorIndexConfig = {
  m?: number;
  efConstruction?: number;
  efSearch?: number;
  lists?: number;
  nprobe?: number;
  subspaces?: number;
  /** Of `sq`, for each dimension. */
  bits?: number;
  /** Candidates that a shard scores exactly for a top 10. */
  rescore?: number;
  /** Built ahead of the first search, and used by searches that name none. */
  algorithm?: 'bq' | 'flat' | 'hnsw' | 'ivf' | 'opq' | 'pq' | 'sq';
  /** Those that it is built ahead for. The default is cosine alone. */
  metrics?: ('cosine' | 'dot_product' | 'euclidean')[];
};

export type Verdict = { ok: boolean; shards: ShardVerdict[] };

export type WebhookReply = {
  id: string;
  url: string;
  events: string[];
  collection?: string;
  secret?: string;
  createdAt: number;
};

export type WorkerView = {
  id: string;
  host: string;
  pid: number;
  state: 'down' | 'draining' | 'ready' | 'syncing';
  /** The copies that it holds. */
  replicas: number;
};
