import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { LIMITS, ShoalError, encode, hasCode, messageOf, pastLimit, sameModel } from '@shoal/core';
import type { EmbeddingModel, Logger, NativeParts, Settings } from '@shoal/core';
import type { Shortlist } from '@shoal/ranking';
import type { Cluster } from '../cluster/cluster.js';
import type { Embeddings } from '../embedding/embeddings.js';
import type { Fitting } from './fitting.js';
import { LoadedRouters, type LoadedRouter } from './loaded-routers.js';
import { changeRouter, removeRouter, routerEntry, versionsInUse, type RouterChange } from './router-catalog.js';
import { textsOf, type RouterDefinition, type RouterEntry, type RouterTuning, type RouterVersion } from './router.js';
import { VersionStore, type StoreSurroundings } from './version-store.js';

/** Texts that are embedded or scored before other requests get a turn. */
const AT_ONCE = 128;
const SWEEP_MS = 60_000;

interface Surroundings extends StoreSurroundings {
  embeddings: Embeddings;
  fitting: Fitting;
  native: NativeParts;
  settings: Settings;
  logger: Logger;
}

/** A router that is ready for texts. */
export interface OpenRouter extends LoadedRouter {
  entry: RouterEntry;
}

export function noSuchRouter(name: string): ShoalError {
  return new ShoalError('notFound', `no such router: ${JSON.stringify(name)}`);
}

/** Training stands while the scores and the caller's way of weighing them are as they were. */
function tuned(known: RouterEntry | undefined, version: RouterVersion, tuning: RouterTuning): RouterChange {
  const { weights, normalization, threshold } = tuning;
  const sameScores = known?.version.digest === version.digest && sameModel(known.version.model, version.model);
  const same = sameScores && known.normalization === normalization && isDeepStrictEqual(known.weights, weights);
  const kept = same ? known.training : undefined;
  const training = kept && { ...kept, threshold: threshold ?? kept.threshold };
  return { version, weights, normalization, threshold, training };
}

/** Builds routers, switches them in the catalog, and scores texts against them. */
export class Routers {
  readonly store: VersionStore;
  private readonly surroundings: Surroundings;
  private readonly cluster: Cluster;
  private readonly loaded: LoadedRouters;
  /** By version, those that are being embedded again for a new model. */
  private readonly renewals: Map<string, Promise<RouterEntry>> = new Map();
  private readonly sweeper: NodeJS.Timeout;

  constructor(surroundings: Surroundings) {
    const { cluster, native, logger } = surroundings;
    this.surroundings = surroundings;
    this.cluster = cluster;
    this.store = new VersionStore(surroundings);
    this.loaded = new LoadedRouters(native, logger);
    this.sweeper = setInterval(() => {
      this.sweep().catch((error: unknown) => logger.warn(`unused routers were not removed: ${messageOf(error)}`));
    }, SWEEP_MS).unref();
  }

  /** Asks JetStream only about a name that it does not know, in case another coordinator has just made it. */
  async find(name: string): Promise<RouterEntry> {
    const { catalog } = this.cluster;
    if (!routerEntry(catalog, name)) await catalog.sync();
    const entry = routerEntry(catalog, name);
    if (!entry) throw noSuchRouter(name);
    return entry;
  }

  /** The router that was there serves until the new one is stored and loaded. */
  put(name: string, definition: RouterDefinition, tuning: RouterTuning): Promise<OpenRouter> {
    const { catalog } = this.cluster;
    return this.cluster.retryStale(async () => {
      await catalog.sync();
      const before = routerEntry(catalog, name)?.version;
      const version = await this.build(definition, await this.surroundings.embeddings.defaultModel(), before);
      return this.switchTo(name, version, (known) => {
        if (version === before && known?.version.id !== version.id) throw new ShoalError('stale', 'the router changed');
        return tuned(known, version, tuning);
      });
    });
  }

  async delete(name: string): Promise<void> {
    const removed = await removeRouter(this.cluster.catalog, name);
    if (!removed) throw noSuchRouter(name);
    await this.retire(removed.version);
  }

  /** `work` runs again if the router is replaced or unloaded under it. */
  use<T>(name: string, work: (router: OpenRouter) => Promise<T>): Promise<T> {
    return this.cluster.retryStale(async () => {
      const found = await this.find(name);
      const model = await this.modelFor(found);
      const entry = sameModel(model, found.version.model) ? found : await this.renew(name, found.version, model);
      return work({ ...(await this.load(entry.version)), entry });
    });
  }

  /** The model that a router's next text is embedded by: the default, where it may be moved to that. */
  async modelFor({ version }: RouterEntry): Promise<EmbeddingModel> {
    const { embeddings, settings } = this.surroundings;
    return embeddings.enabled && settings.mode !== 'read' ? embeddings.defaultModel() : version.model;
  }

  async shortlists(router: OpenRouter, texts: string[]): Promise<Shortlist[]> {
    const model = await this.modelFor(router.entry);
    if (!sameModel(model, router.entry.version.model)) throw new ShoalError('stale', 'the default model has changed');
    const all: Shortlist[] = [];
    for (let first = 0; first < texts.length; first += AT_ONCE) {
      const some = texts.slice(first, first + AT_ONCE);
      all.push(...(await router.shortlists(some, await this.embed(model, some))));
    }
    return all;
  }

  close(): Promise<void> {
    clearInterval(this.sweeper);
    return this.loaded.close();
  }

  private load(version: RouterVersion): Promise<LoadedRouter> {
    return this.loaded.get(version, () => Promise.all([this.store.definition(version), this.store.vectors(version)]));
  }

  /** Gives `before` itself if nothing has changed, and otherwise embeds only the texts that it lacks. */
  private async build(
    definition: RouterDefinition,
    model: EmbeddingModel,
    before?: RouterVersion,
  ): Promise<RouterVersion> {
    const digest = createHash('sha256').update(encode(definition)).digest('hex');
    const earlier = sameModel(before?.model, model) ? before : undefined;
    // Putting a router again mends it, if what was stored is lost.
    const known = earlier && (await this.vectorsOf(earlier).catch(() => undefined));
    if (known && earlier.digest === digest) return earlier;

    const texts = definition.routes.flatMap(textsOf);
    const bytes = texts.length * model.dimensions * Float32Array.BYTES_PER_ELEMENT;
    if (bytes > LIMITS.routerBytes)
      throw new ShoalError('tooLarge', pastLimit("the size of the examples' vectors", bytes, 'routerBytes'));
    return this.surroundings.fitting.run(async (thread) => {
      await thread.call('checkRules', definition);
      const examples = await this.embed(model, texts, known);
      const vectors = { examples, classifier: await thread.call('learnClassifier', definition, examples) };
      const stored = await this.store.write(definition, vectors);
      return { ...stored, digest, model, routes: definition.routes.length, examples: texts.length };
    });
  }

  private async vectorsOf(version: RouterVersion): Promise<Map<string, Float32Array>> {
    const [{ routes }, { examples }] = await Promise.all([this.store.definition(version), this.store.vectors(version)]);
    const { dimensions } = version.model;
    return new Map(
      routes.flatMap(textsOf).map((text, row) => [text, examples.subarray(row * dimensions, (row + 1) * dimensions)]),
    );
  }

  /** Texts × dimensions. Examples are embedded as queries, since they are compared with texts of their own kind. */
  private async embed(
    model: EmbeddingModel,
    texts: string[],
    known = new Map<string, Float32Array>(),
  ): Promise<Float32Array> {
    const lacking = [...new Set(texts)].filter((text) => !known.has(text));
    for (let first = 0; first < lacking.length; first += AT_ONCE) {
      const some = lacking.slice(first, first + AT_ONCE);
      const made = await this.surroundings.embeddings.embed(model, some, 'query');
      made.forEach((vector, at) => known.set(some[at], vector));
    }
    const vectors = new Float32Array(texts.length * model.dimensions);
    texts.forEach((text, row) => vectors.set(known.get(text) ?? [], row * model.dimensions));
    return vectors;
  }

  private async switchTo(
    name: string,
    version: RouterVersion,
    change: (known: RouterEntry | undefined) => RouterChange,
  ): Promise<OpenRouter> {
    let replaced: RouterVersion | undefined;
    try {
      const router = await this.load(version);
      const entry = await changeRouter(this.cluster.catalog, name, (known) => {
        replaced = known?.version;
        return change(known);
      });
      if (replaced && replaced.id !== version.id) await this.retire(replaced);
      return { ...router, entry };
    } catch (error) {
      // A swap that timed out may yet land, so then the version is left to the sweep.
      if (hasCode(error, 'stale')) await this.retire(version);
      throw error;
    }
  }

  /** Vectors of one model mean nothing to another, and nor does what was learned from them. */
  private renew(name: string, old: RouterVersion, model: EmbeddingModel): Promise<RouterEntry> {
    const rebuild = async (): Promise<RouterEntry> => {
      const version = await this.build(await this.store.definition(old), model);
      const { entry } = await this.switchTo(name, version, (known) => {
        if (known?.version.id !== old.id) throw new ShoalError('stale', 'the router changed');
        return tuned(known, version, known);
      });
      return entry;
    };
    const renewal = this.renewals.get(old.id) ?? rebuild().finally(() => this.renewals.delete(old.id));
    this.renewals.set(old.id, renewal);
    return renewal;
  }

  private async retire({ id }: RouterVersion): Promise<void> {
    this.loaded.unload(id);
    await this.store.dropUnused(id);
  }

  private async sweep(): Promise<void> {
    this.loaded.keepOnly(versionsInUse(this.cluster.catalog));
    if (this.surroundings.settings.mode !== 'read') await this.store.sweep(Date.now());
  }
}
