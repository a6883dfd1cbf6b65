import { ShoalError, modelConflict, modelKey, modelOfSpace } from '@shoal/core';
import type { Collection, EmbeddingModel, NativeParts, Settings } from '@shoal/core';
import { CONFIGS_SETTING, IDLE_MODEL_MS, ModelDirectory, VectorCache } from '@shoal/embed';
import { createEmbedder, keyOfChoice, knownIdentity, rowsOf } from '@shoal/embed';
import type { Embedder, ModelChoice, Offer, Purpose } from '@shoal/embed';
import type { Cluster } from '../cluster/cluster.js';

export class NoProvider extends ShoalError {
  constructor(message: string = 'no embedding provider configured') {
    super('invalid', message);
  }
}

/** Well inside a search's deadline, so that a hybrid search can still answer with its keyword hits. */
const QUERY_TIMEOUT_MS = 10_000;

/** A coordinator's way to every embedding model: the default, and each that a collection remembers. */
export class Embeddings {
  readonly directory: ModelDirectory;
  private readonly native: NativeParts;
  private readonly timeoutMs: number;
  private readonly queries: VectorCache;
  private readonly embedders: Map<string, { embedder: Embedder; usedAt: number }> = new Map();
  /** By choice, for the models that had to be asked. */
  private readonly identities: Map<string, EmbeddingModel> = new Map();
  private readonly identifying: Map<string, Promise<EmbeddingModel>> = new Map();

  constructor({ cluster, native, settings }: { cluster: Cluster; native: NativeParts; settings: Settings }) {
    this.directory = new ModelDirectory(settings, () => cluster.catalog.setting(...CONFIGS_SETTING));
    this.native = native;
    this.timeoutMs = Math.min(settings.embeddingTimeoutMs, QUERY_TIMEOUT_MS);
    this.queries = new VectorCache(settings.embeddingCacheMb * 2 ** 20);
  }

  /** Whether there is a default model. */
  get enabled(): boolean {
    return this.directory.default !== undefined;
  }

  /** The default model, if its identity is known without loading or calling it. */
  get knownDefault(): EmbeddingModel | undefined {
    const offer = this.directory.default;
    return offer && this.known(offer);
  }

  /** The default, for replies. The dimensions are 0 while they are not known. */
  describe(): { enabled: boolean; provider: string; model: string; dimensions: number } {
    const { provider = 'none', model = '', dimensions = 0 } = this.knownDefault ?? this.directory.default ?? {};
    return { enabled: this.enabled, provider, model, dimensions };
  }

  /** Rejects with NoProvider when there is none. */
  async defaultModel(): Promise<EmbeddingModel> {
    const offer = this.directory.default;
    if (!offer) throw new NoProvider();
    return this.known(offer) ?? this.identify(offer);
  }

  /** Asks afresh, since a local model's files may have been replaced. Callers at one time share the answer. */
  async identify(offer: Offer): Promise<EmbeddingModel> {
    const key = keyOfChoice(offer);
    const ask = async (): Promise<EmbeddingModel> => {
      const embedder = this.embedderOf(offer);
      const identity = await embedder.identify();
      this.identities.set(key, identity);
      // Texts go to the embedder of the full identity, so this one has no more to do.
      if (key !== keyOfChoice({ ...offer, ...identity }) && this.embedders.delete(key)) await embedder.close();
      return identity;
    };
    const known = knownIdentity(offer);
    if (known) return { ...known, config: offer.config };
    const answer = this.identifying.get(key) ?? ask().finally(() => this.identifying.delete(key));
    this.identifying.set(key, answer);
    return { ...(await answer), config: offer.config };
  }

  /** The model whose vectors can be compared with a collection's: its own, or else the default if that fits. */
  async modelOf(collection: Collection | undefined): Promise<EmbeddingModel> {
    const own = modelOfSpace(collection?.vectors);
    if (own && (this.enabled || this.directory.find(own))) return own;
    const model = await this.defaultModel();
    const conflict = collection && modelConflict(collection, model);
    if (conflict) throw new ShoalError('invalid', conflict);
    return model;
  }

  /** A unit vector for each text, which is cut to the model's window. Queries are cached: do not change them. */
  async embed(model: EmbeddingModel, texts: string[], purpose: Purpose): Promise<Float32Array[]> {
    const { dimensions } = model;
    const ask = async (some: string[]): Promise<Float32Array[]> =>
      rowsOf(await this.embedderOf(this.directory.reach(model)).embed(some, purpose), dimensions);
    return purpose === 'query' ? this.queries.get({ key: modelKey(model), dimensions }, texts, ask) : ask(texts);
  }

  async close(): Promise<void> {
    await Promise.all(Array.from(this.embedders.values(), ({ embedder }) => embedder.close()));
  }

  private known(offer: Offer): EmbeddingModel | undefined {
    const identity = knownIdentity(offer) ?? this.identities.get(keyOfChoice(offer));
    return identity && { ...identity, config: offer.config };
  }

  private embedderOf(choice: ModelChoice): Embedder {
    const { native, timeoutMs } = this;
    const key = keyOfChoice(choice);
    const embedder = this.embedders.get(key)?.embedder ?? createEmbedder({ ...choice, native, threads: 1, timeoutMs });
    const usedAt = performance.now();
    this.embedders.set(key, { embedder, usedAt });
    for (const [other, entry] of this.embedders) {
      if (usedAt - entry.usedAt > IDLE_MODEL_MS && this.embedders.delete(other)) void entry.embedder.close();
    }
    return embedder;
  }
}
