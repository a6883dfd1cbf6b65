// Written by scripts/api-types.js. Do not edit.
export interface Fields {
  /** Adds a document, or replaces the one with its key and language. */
  addDocument: {
    collection: string;
    key: string;
    lang: string;
    meta?: Record<string, readonly string[]>;
    contentMd?: string;
    vector?: readonly number[];
    /** The default is true. */
    saveRevision?: boolean;
    ttl?: number;
    ifVersion?: number;
  };
  /** Adds or replaces many documents. */
  addBatch: {
    collection: string;
    documents?: readonly {
      key: string;
      lang: string;
      meta?: Record<string, readonly string[]>;
      contentMd?: string;
      vector?: readonly number[];
      saveRevision?: boolean;
      ttl?: number;
      ifVersion?: number;
    }[];
  };
  /** Reads a document. */
  getDocument: { collection: string; key: string; lang: string; env?: Record<string, string> };
  /** Reads a document without its content. */
  getDocumentMeta: { collection: string; key: string; lang?: string };
  /** Changes a document's metadata, content or expiry, and keeps the rest. */
  updateDocument: {
    collection: string;
    key: string;
    lang: string;
    meta?: Record<string, readonly string[]> | null;
    contentMd?: string;
    ttl?: number;
    vector?: readonly number[];
    ifVersion?: number;
  };
  /** Sets or removes the expiry of a document. */
  setTtl: { collection: string; key: string; lang: string; ttl?: number; ifVersion?: number };
  /** Deletes a document. */
  deleteDocument: { collection: string; key: string; lang: string; ifVersion?: number };
  /** Deletes many documents. */
  deleteBatch: { collection: string; documents?: readonly { key: string; lang: string; ifVersion?: number }[] };
  /** Lists a document's revisions, newest first. */
  listRevisions: { collection: string; key: string; lang: string; limit?: number; offset?: number };
  /** Writes the metadata and content of one of its revisions to a document. */
  restoreRevision: {
    collection: string;
    key: string;
    lang: string;
    timestamp?: number;
    version?: number;
    ifVersion?: number;
  };
  /** Leaves each document of a collection with only its newest revisions. */
  truncateRevisions: { collection: string; keepRevs?: number };
  /** Gives a checksum of a collection's ids, metadata and contents. */
  getChecksum: { collection: string };
  /** Finds the documents whose content has a SHA-256. */
  findByHash: {
    collection: string;
    hash: string;
    /** The default is 50. */
    limit?: number;
    /** The default is true. */
    includeContent?: boolean;
  };
  /** Deletes the documents whose content has a SHA-256. */
  deleteByHash: { collection: string; hash: string };
  /** Draws different documents at random, each as likely as any other. */
  sampleDocuments: {
    collection: string;
    /** The default is 10. */
    count?: number;
    filterMeta?: Record<string, readonly string[]>;
    /** The default is true. */
    includeContent?: boolean;
    allowPartial?: boolean;
  };
  /** Gives the latest state, or the removal, of each document that has changed since a cursor. */
  listChanges: {
    collection: string;
    since?: string;
    /** The default is true. */
    includeContent?: boolean;
    /** The default is 100. */
    limit?: number;
  };
  /** Streams a collection's changes as they happen. */
  streamChanges: {
    collection: string;
    since?: string;
    /** The default is true. */
    includeContent?: boolean;
  };
  /** Reads a collection's configuration. */
  getCollectionConfig: { collection: string };
  /** Configures a collection, and creates it if need be. */
  setCollectionConfig: {
    collection: string;
    shards?: number;
    replicas?: number;
    type?: string;
    description?: string;
    icon?: string;
    color?: string;
    customMeta?: Record<string, string>;
    storageBackend?: 'boltdb' | 'lmdb' | 'memory' | 's3';
    storageConfig?: {
      region?: string;
      accessKey?: string;
      secretKey?: string;
      prefix?: string;
      endpoint: string;
      bucket: string;
      useTLS?: boolean;
    };
    vectorIndex?: {
      algorithm?: 'flat' | 'hnsw' | 'ivf' | 'pq' | 'opq' | 'sq' | 'bq';
      metrics?: readonly ('cosine' | 'dot_product' | 'euclidean')[];
      m?: number;
      efConstruction?: number;
      efSearch?: number;
      lists?: number;
      nprobe?: number;
      subspaces?: number;
      bits?: number;
      rescore?: number;
    };
    quantization?: 'float32' | 'int8' | 'int4';
  };
  /** Deletes a collection with all its documents. */
  deleteCollection: { collection: string };
  /** Lists documents by their metadata, sorted and in pages. */
  listDocuments: {
    collection: string;
    filterMeta?: Record<string, readonly string[]>;
    sort?: 'addedAt' | 'updatedAt' | 'key';
    asc?: boolean;
    /** The default is 50. */
    limit?: number;
    offset?: number;
    /** The default is true. */
    includeContent?: boolean;
    allowPartial?: boolean;
  };
  /** Counts documents exactly, by metadata value and by date. */
  aggregate: {
    collection: string;
    filterMeta?: Record<string, readonly string[]>;
    facets?: readonly (string | { orderBy?: 'count' | 'value'; maxFacetSize?: number; field: string })[];
    histograms?: readonly (
      'addedAt' | 'updatedAt' | { field?: 'addedAt' | 'updatedAt'; interval?: 'day' | 'week' | 'month' | 'year' }
    )[];
    /** The default is 50. */
    maxFacetSize?: number;
    allowPartial?: boolean;
  };
  /** Lists a collection's metadata keys, each with its values. */
  listMetaKeys: { collection: string; limit?: number };
  /** Lists the collections that have been configured, with their configurations. */
  listCollectionConfigs: Record<string, never>;
  /** Removes a collection's type, description, icon, colour and custom metadata. */
  deleteCollectionConfig: { collection: string };
  /** Imports an export of Shoal or of MDDB, as NDJSON or as a ZIP archive. */
  importDocuments: { collection: string; skipEmbeddings?: boolean };
  /** Streams a collection's documents as NDJSON or as a ZIP archive. */
  exportDocuments: {
    collection: string;
    filterMeta?: Record<string, readonly string[]>;
    /** The default is "ndjson". */
    format?: 'ndjson' | 'zip';
  };
  /** Searches by keywords. */
  keywordSearch: {
    collection: string;
    filterMeta?: Record<string, readonly string[]>;
    rangeMeta?:
      | readonly {
          gt?: number | string;
          gte?: number | string;
          lt?: number | string;
          lte?: number | string;
          field: string;
        }[]
      | Record<string, { gt?: number | string; gte?: number | string; lt?: number | string; lte?: number | string }>;
    cursor?: string;
    allowPartial?: boolean;
    timeoutMs?: number;
    query: string;
    algorithm?: 'tfidf' | 'bm25' | 'bm25f' | 'pmisparse';
    mode?: 'auto' | 'simple' | 'boolean' | 'phrase' | 'proximity' | 'wildcard';
    /** The default is 5. */
    distance?: number;
    lang?: string;
    disableStem?: boolean;
    disableSynonyms?: boolean;
    fuzzy?: number;
    fieldWeights?: Record<string, number>;
    highlight?:
      | boolean
      | {
          /** The default is 3. */
          fragments?: number;
          /** The default is 160. */
          fragmentSize?: number;
        };
    explain?: boolean;
    totalHits?: boolean;
    facets?: readonly (
      | string
      | {
          field: string;
          orderBy?: 'count' | 'value';
          /** The default is 50. */
          maxFacetSize?: number;
        }
    )[];
    /** The default is 50. */
    limit?: number;
    /** The default is true. */
    includeContent?: boolean;
  };
  /** Lists the languages that have a stemmer. */
  listLanguages: Record<string, never>;
  /** Indexes a collection's text again. */
  reindexText: { collection: string };
  /** Completes the last word of a query. */
  autocomplete: {
    collection: string;
    q: string;
    field?: string;
    /** The default is 10. */
    topN?: number;
    allowPartial?: boolean;
  };
  /** Lists a collection's synonyms. */
  listSynonyms: { collection: string };
  /** Sets the synonyms of a term. */
  setSynonyms: { collection: string; term: string; synonyms: readonly string[] };
  /** Removes the synonyms of a term. */
  deleteSynonyms: { collection: string; term: string };
  /** Lists the stop words of a collection and a language. */
  listStopWords: { collection: string; lang?: string };
  /** Adds stop words to a collection. */
  addStopWords: { collection: string; words: readonly string[] };
  /** Removes stop words of a collection's own. */
  deleteStopWords: { collection: string; words: readonly string[]; lang?: string };
  /** Finds the documents nearest in meaning to a text or a vector. */
  vectorSearch: {
    queryVector?: readonly number[];
    threshold?: number;
    distanceMetric?: 'cosine' | 'dot_product' | 'euclidean';
    includeContent?: boolean;
    includePassage?: boolean;
    collection: string;
    filterMeta?: Record<string, readonly string[]>;
    rangeMeta?:
      | readonly {
          gt?: number | string;
          gte?: number | string;
          lt?: number | string;
          lte?: number | string;
          field: string;
        }[]
      | Record<string, { gt?: number | string; gte?: number | string; lt?: number | string; lte?: number | string }>;
    cursor?: string;
    allowPartial?: boolean;
    timeoutMs?: number;
    query?: string;
    /** The default is 5. */
    topK?: number;
    algorithm?: 'flat' | 'hnsw' | 'ivf' | 'pq' | 'opq' | 'sq' | 'bq';
  };
  /** Searches by keywords and by meaning, and fuses the two rankings. */
  hybridSearch: {
    collection: string;
    filterMeta?: Record<string, readonly string[]>;
    rangeMeta?:
      | readonly {
          gt?: number | string;
          gte?: number | string;
          lt?: number | string;
          lte?: number | string;
          field: string;
        }[]
      | Record<string, { gt?: number | string; gte?: number | string; lt?: number | string; lte?: number | string }>;
    cursor?: string;
    allowPartial?: boolean;
    timeoutMs?: number;
    query: string;
    algorithm?: 'tfidf' | 'bm25' | 'bm25f' | 'pmisparse';
    mode?: 'auto' | 'simple' | 'boolean' | 'phrase' | 'proximity' | 'wildcard';
    /** The default is 5. */
    distance?: number;
    lang?: string;
    disableStem?: boolean;
    disableSynonyms?: boolean;
    fuzzy?: number;
    fieldWeights?: Record<string, number>;
    highlight?:
      | boolean
      | {
          /** The default is 3. */
          fragments?: number;
          /** The default is 160. */
          fragmentSize?: number;
        };
    explain?: boolean;
    totalHits?: boolean;
    facets?: readonly (
      | string
      | {
          field: string;
          orderBy?: 'count' | 'value';
          /** The default is 50. */
          maxFacetSize?: number;
        }
    )[];
    queryVector?: readonly number[];
    threshold?: number;
    distanceMetric?: 'cosine' | 'dot_product' | 'euclidean';
    includeContent?: boolean;
    includePassage?: boolean;
    /** The default is 10. */
    topK?: number;
    /** The default is 100. */
    window?: number;
    vectorAlgorithm?: 'flat' | 'hnsw' | 'ivf' | 'pq' | 'opq' | 'sq' | 'bq';
    strategy?: 'alpha' | 'rrf' | 'learned';
    /** The default is 0.5. */
    alpha?: number;
    /** The default is 60. */
    rrfK?: number;
    minConfidence?: number;
  };
  /** Shows each collection's model, how far it is embedded, and its vector indexes. */
  vectorStats: Record<string, never>;
  /** Embeds a collection's documents with the default model, and switches it over to that. */
  reindexVectors: { collection: string; force?: boolean; configId?: string; background?: boolean };
  /** Finds the documents of several collections that are nearest to a text, a vector or another document. */
  crossSearch: {
    queryVector?: readonly number[];
    threshold?: number;
    distanceMetric?: 'cosine' | 'dot_product' | 'euclidean';
    includeContent?: boolean;
    includePassage?: boolean;
    query?: string;
    sourceCollection?: string;
    sourceDocID?: string;
    targetCollections?: readonly string[];
    /** The default is 10. */
    topK?: number;
    algorithm?: 'flat' | 'hnsw' | 'ivf' | 'pq' | 'opq' | 'sq' | 'bq';
    filterMeta?: Record<string, readonly string[]>;
    rangeMeta?:
      | readonly {
          gt?: number | string;
          gte?: number | string;
          lt?: number | string;
          lte?: number | string;
          field: string;
        }[]
      | Record<string, { gt?: number | string; gte?: number | string; lt?: number | string; lte?: number | string }>;
    allowPartial?: boolean;
    timeoutMs?: number;
  };
  /** Groups a collection's documents that have the same content, or nearly the same meaning. */
  findDuplicates: {
    collection: string;
    mode?: 'exact' | 'similar' | 'both';
    threshold?: number;
    /** The default is 5000. */
    maxDocs?: number;
    distanceMetric?: 'cosine' | 'dot_product' | 'euclidean';
    includeContent?: boolean;
    filterMeta?: Record<string, readonly string[]>;
    timeoutMs?: number;
  };
  /** Ranks labels by how near they are in meaning to a text or a stored document. */
  classify: {
    collection?: string;
    key?: string;
    lang?: string;
    text?: string;
    labels: readonly string[];
    topK?: number;
    multi?: boolean;
    threshold?: number;
  };
  /** Lists the stored embedding configs, without their keys. */
  listEmbeddingConfigs: Record<string, never>;
  /** Stores the way to an embedding model. */
  createEmbeddingConfig: {
    name: string;
    provider: 'local' | 'openai' | 'voyage' | 'ollama';
    model: string;
    dimensions?: number;
    apiKey?: string;
    apiUrl?: string;
    isDefault?: boolean;
    id?: string;
  };
  /** Makes an embedding config the one that new collections and reindexes use. */
  setDefaultEmbeddingConfig: { id: string };
  /** Shows an embedding config, without its key. */
  getEmbeddingConfig: { id: string };
  /** Changes the given fields of an embedding config. */
  updateEmbeddingConfig: {
    id: string;
    name?: string;
    provider?: 'local' | 'openai' | 'voyage' | 'ollama';
    model?: string;
    dimensions?: number;
    apiKey?: string;
    apiUrl?: string;
    isDefault?: boolean;
  };
  /** Deletes an embedding config that is not the default. */
  deleteEmbeddingConfig: { id: string };
  /** Lists the routers. */
  listRouters: Record<string, never>;
  /** Creates or replaces a router, and returns when it is ready. */
  putRouter: {
    name: string;
    routes: readonly {
      examples?: readonly string[];
      description?: string;
      keywords?: readonly string[];
      patterns?: readonly string[];
      threshold?: number;
      id: string;
    }[];
    weights?: { dense?: number; sparse?: number; rule?: number };
    normalization?: 'sigmoid' | 'minmax' | 'softmax';
    threshold?: number;
    hnsw?: { m?: number; efConstruction?: number; efSearch?: number };
    bm25?: { k1?: number; b?: number };
    lang?: string;
  };
  /** Shows a router with its routes, and what training made of it. */
  getRouter: { name: string };
  /** Deletes a router. */
  deleteRouter: { name: string };
  /** Learns a router's weights, confidence and threshold from labelled texts. */
  trainRouter: { name: string; examples: readonly { text: string; route: string | null }[]; outOfScopeShare?: number };
  /** Says which route a text belongs to, and how sure that is. */
  routeTexts: {
    router: string;
    text?: string;
    texts?: readonly string[];
    /** The default is 3. */
    alternatives?: number;
  };
  /** Learns from judged queries how to fuse a collection's hits, and how sure to be of each. */
  calibrate: {
    collection: string;
    queries: readonly {
      query: string;
      relevant: readonly string[] | Record<string, number>;
      queryVector?: readonly number[];
    }[];
    algorithm?: 'tfidf' | 'bm25' | 'bm25f' | 'pmisparse';
    fieldWeights?: Record<string, number>;
    lang?: string;
    dryRun?: boolean;
    includeHits?: boolean;
  };
  /** Imports a MediaWiki dump. */
  importWiki: {
    collection: string;
    lang: string;
    namespaces?: readonly number[];
    skipRedirects?: boolean;
    skipFts?: boolean;
    skipEmbeddings?: boolean;
    /** The default is null. */
    maxPages?: number;
    /** The default is 500. */
    batchSize?: number;
    filename?: string;
    totalBytes?: number;
    jobId?: string;
    resume?: string;
    offset?: number;
    dumpId?: string;
    part?: number;
  };
  /** Lists running and recent jobs, the newest first. */
  listJobs: {
    collection?: string;
    kind?: string;
    state?: 'running' | 'done' | 'failed' | 'cancelled' | 'interrupted';
    /** The default is 100. */
    limit?: number;
  };
  /** Shows a job's state and progress. */
  getJob: { id: string };
  /** Stops a running job. What it has written stays. */
  cancelJob: { id: string };
  /** Converts files to Markdown, and stores each as a document. */
  uploadFiles: {
    collection: string;
    lang: string;
    key?: string;
    meta?: Record<string, readonly string[]>;
    ttl?: number;
    maxSize?: number;
    encoding?: string;
    folder?: string;
    omitContent?: boolean;
    skipEmbeddings?: boolean;
  };
  /** Adds scraped documents, with keys from their URLs and metadata from their front matter. */
  ingest: {
    collection: string;
    documents?: readonly {
      url?: string;
      key?: string;
      meta?: Record<string, readonly string[]>;
      scrapedAt?: number;
      scraper?: string;
      ttl?: number;
      lang: string;
      contentMd: string;
      extractFrontmatter?: boolean;
      vector?: readonly number[];
    }[];
    options?: {
      skipDuplicates?: boolean;
      skipEmbeddings?: boolean;
      skipFts?: boolean;
      skipWebhooks?: boolean;
      autoConfigureCollection?: boolean;
      saveRevision?: boolean;
    };
  };
  /** Fetches a URL, converts it to Markdown, and stores it as a document. */
  importUrl: {
    collection: string;
    url: string;
    lang: string;
    key?: string;
    meta?: Record<string, readonly string[]>;
    ttl?: number;
    encoding?: string;
  };
  /** Gives a token for a name and a password. */
  login: { username: string; password: string };
  /** Shows the user who is calling. */
  describeCaller: Record<string, never>;
  /** Creates a user, without any right. */
  registerUser: { username: string; password: string };
  /** Sets a user's password, and ends that user's tokens. */
  changePassword: { username?: string; password: string; currentPassword?: string };
  /** Lists the users. */
  listUsers: Record<string, never>;
  /** Deletes a user, with its keys, rights and memberships. */
  deleteUser: { username: string };
  /** Lists a user's own rights. */
  listPermissions: { username: string };
  /** Sets a user's rights on a collection. */
  setPermission: { username: string; collection: string; read?: boolean; write?: boolean; admin?: boolean };
  /** Lists the groups. */
  listGroups: Record<string, never>;
  /** Creates a group of users. */
  createGroup: { name: string; description?: string; members?: readonly string[] };
  /** Shows a group. */
  getGroup: { name: string };
  /** Replaces a group's description or members. */
  updateGroup: { name: string; description?: string; members?: readonly string[] };
  /** Deletes a group, with its rights. */
  deleteGroup: { name: string };
  /** Lists a group's rights. */
  listGroupPermissions: { group?: string; groupName?: string };
  /** Sets a group's rights on a collection. */
  setGroupPermission: {
    group?: string;
    groupName?: string;
    collection: string;
    read?: boolean;
    write?: boolean;
    admin?: boolean;
  };
  /** Creates an API key with the caller's rights, and shows it this once. */
  createApiKey: { description?: string; expiresAt?: number };
  /** Lists the hashes of a user's API keys. */
  listApiKeys: { username?: string };
  /** Revokes an API key. */
  deleteApiKey: { keyHash: string; username?: string };
  /** Lists the webhooks. */
  listWebhooks: Record<string, never>;
  /** Has a URL called whenever a document is added, updated or deleted. */
  registerWebhook: { url: string; events: readonly string[]; collection?: string; secret?: string };
  /** Deletes a webhook, with the deliveries that it is still owed. */
  deleteWebhook: { id: string };
  /** Lists the automation rules: webhooks, triggers and crons. */
  listRules: { type?: 'webhook' | 'trigger' | 'cron' };
  /** Makes an automation rule. */
  createRule: {
    type?: 'webhook' | 'trigger' | 'cron';
    name?: string;
    enabled?: boolean;
    url?: string;
    method?: 'POST' | 'PUT' | 'PATCH' | 'DELETE' | 'GET';
    headers?: Record<string, string>;
    secret?: string;
    webhookId?: string;
    webhookUrl?: string;
    collection?: string;
    events?: readonly ('insert' | 'update' | 'delete')[];
    query?: string;
    searchType?: 'fts' | 'vector' | 'hybrid';
    threshold?: number;
    searchParams?: { alpha?: number; strategy?: string; algorithm?: string; vectorAlgorithm?: string };
    sentimentEnabled?: boolean;
    sentimentMin?: number;
    sentimentMax?: number;
    conditionLogic?: 'and' | 'or';
    schedule?: string;
    triggerId?: string;
  };
  /** Reads an automation rule. */
  getRule: { id: string };
  /** Replaces an automation rule, which keeps its type. */
  updateRule: {
    type?: 'webhook' | 'trigger' | 'cron';
    name?: string;
    enabled?: boolean;
    url?: string;
    method?: 'POST' | 'PUT' | 'PATCH' | 'DELETE' | 'GET';
    headers?: Record<string, string>;
    secret?: string;
    webhookId?: string;
    webhookUrl?: string;
    collection?: string;
    events?: readonly ('insert' | 'update' | 'delete')[];
    query?: string;
    searchType?: 'fts' | 'vector' | 'hybrid';
    threshold?: number;
    searchParams?: { alpha?: number; strategy?: string; algorithm?: string; vectorAlgorithm?: string };
    sentimentEnabled?: boolean;
    sentimentMin?: number;
    sentimentMax?: number;
    conditionLogic?: 'and' | 'or';
    schedule?: string;
    triggerId?: string;
    id: string;
  };
  /** Deletes an automation rule. */
  deleteRule: { id: string };
  /** Runs a trigger's or a cron's search, shows what matches, and sends nothing. */
  testRule: { id: string };
  /** Lists what came of deliveries, the newest first. */
  listRuleLogs: {
    /** The default is 50. */
    limit?: number;
    cursor?: string;
    ruleId?: string;
    status?: 'success' | 'error' | 'skipped';
  };
  /** Begins a conversation. */
  startSession: { userId: string; scenario?: string; title?: string; meta?: Record<string, string>; ttl?: number };
  /** Adds a message to a conversation. */
  addMessage: {
    sessionId: string;
    role: 'user' | 'assistant' | 'system' | 'tool';
    content: string;
    meta?: Record<string, string>;
  };
  /** Finds the past messages that bear on a question. */
  recall: {
    query: string;
    userId?: string;
    sessionId?: string;
    role?: 'user' | 'assistant' | 'system' | 'tool';
    /** The default is 10. */
    topK?: number;
    threshold?: number;
    strategy?: 'hybrid' | 'semantic' | 'keyword';
    alpha?: number;
    includeContent?: boolean;
    filterMeta?: Record<string, readonly string[]>;
  };
  /** Stores and returns a digest of a conversation: the start of each message. */
  summarizeSession: { sessionId: string; userId?: string };
  /** Lists conversations, the newest first. */
  listSessions: {
    userId?: string;
    scenario?: string;
    /** The default is 50. */
    limit?: number;
    offset?: number;
    sort?: 'createdAt' | 'updatedAt' | 'addedAt';
    asc?: boolean;
  };
  /** Lists a conversation's messages, in their order. */
  sessionHistory: {
    sessionId: string;
    /** The default is 100. */
    limit?: number;
    offset?: number;
  };
  /** Sets the rules that a collection's metadata must follow from now on. */
  setSchema: { collection: string; schema: Record<string, unknown> | string };
  /** Reads a collection's schema. */
  getSchema: { collection: string };
  /** Removes a collection's schema. */
  deleteSchema: { collection: string };
  /** Lists the schemas. */
  listSchemas: Record<string, never>;
  /** Checks metadata against a collection's schema, and stores nothing. */
  validateMeta: { collection: string; meta?: Record<string, readonly string[]> };
  /** Lists the aliases, with the collections that they stand for. */
  listAliases: Record<string, never>;
  /** Makes an alias, or switches it to another collection in one step. */
  setAlias: { alias: string; collection: string; ifCollection?: string };
  /** Removes an alias, and leaves its collection. */
  deleteAlias: { alias: string };
  /** Gives this coordinator's and every worker's figures, as Prometheus reads them. */
  metrics: Record<string, never>;
  /** Shows this coordinator's configuration. */
  describeConfig: Record<string, never>;
  /** Describes this coordinator's machine and process. */
  systemInfo: Record<string, never>;
  /** Lists what each protocol offers. */
  listEndpoints: Record<string, never>;
  /** Describes the HTTP API in OpenAPI 3.1. */
  describeApi: Record<string, never>;
  /** Shows the workers, and the copies of every shard. */
  describeCluster: Record<string, never>;
  /** Moves every copy off a worker. */
  drainWorker: { worker: string; undo?: boolean };
  /** Reads every copy whole, and compares the copies. */
  verifyCluster: { collection?: string };
  /** Writes a backup of the whole cluster. */
  backup: { to?: string };
  /** Replaces the data with a backup, and the accounts too if it is asked to. */
  restore: { from: string; accounts?: boolean };
  /** Counts the documents of each collection. */
  stats: Record<string, never>;
  /** Tells whether every shard answers. */
  health: Record<string, never>;
}
