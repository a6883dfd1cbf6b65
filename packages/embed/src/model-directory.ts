import { resolve } from 'node:path';
import { ShoalError, type EmbeddingModel, type EmbeddingSettings, type ModelProvider } from '@shoal/core';
import { DEFAULT_MODELS, LOCAL_MODEL } from './known-models.js';
import { isFolderName } from './local/model-files.js';
import type { ModelChoice } from './model.js';

export interface StoredConfig {
  id: string;
  name: string;
  provider: ModelProvider;
  model: string;
  dimensions?: number;
  apiKey?: string;
  apiUrl?: string;
  /** Unix seconds. */
  createdAt: number;
}

/** One value of the catalog, so that there is never more than one default. */
export interface StoredConfigs {
  configs: StoredConfig[];
  defaultId?: string;
}

/** The kind and name of that value. */
export const CONFIGS_SETTING = ['embedding', 'configs'] as const;

/** A model that the settings or a stored config offer. */
export interface Offer extends ModelChoice {
  /** Absent for the settings. */
  config?: string;
}

const PINNED_NAMES = ['', 'xenova/', 'sentence-transformers/'].map((owner) => owner + LOCAL_MODEL.name.toLowerCase());

/** One name for each model, so that two spellings are not taken for two models. */
function canonical(provider: ModelProvider, model: string): string {
  if (provider === 'ollama') return model.replace(/:latest$/, '');
  if (provider !== 'local') return model;
  if (isFolderName(model)) return resolve(model);
  return PINNED_NAMES.includes(model.toLowerCase()) ? LOCAL_MODEL.name : model;
}

export function offerOf({ id, provider, model, dimensions, apiKey, apiUrl }: StoredConfig): Offer {
  return { config: id, provider, model: canonical(provider, model), dimensions, apiKey, apiUrl };
}

/** Knows which model is the default, and the way to a model that made some vectors earlier. */
export class ModelDirectory {
  private readonly fromSettings: Offer | undefined;
  private readonly stored: () => StoredConfigs | undefined;

  constructor(settings: EmbeddingSettings, stored: () => StoredConfigs | undefined) {
    this.stored = stored;
    const { embeddingProvider: provider } = settings;
    if (provider === 'none') return;
    this.fromSettings = {
      provider,
      model: canonical(provider, settings.embeddingModel ?? DEFAULT_MODELS[provider]),
      dimensions: settings.embeddingDimensions,
      apiKey: settings.embeddingApiKey,
      apiUrl: settings.embeddingApiUrl,
    };
  }

  /** A stored default wins over the settings. Undefined when embedding is off. */
  get default(): Offer | undefined {
    const { configs = [], defaultId } = this.stored() ?? {};
    const config = configs.find(({ id }) => id === defaultId);
    return config ? offerOf(config) : this.fromSettings;
  }

  /**
   * Texts go only where they went before, or where that very model is offered: another config of the same provider may
   * be another company's server. Undefined when there is no way.
   */
  find({ provider, model, dimensions, fingerprint, config }: EmbeddingModel): ModelChoice | undefined {
    const all = [this.default, this.fromSettings, ...(this.stored()?.configs.map(offerOf) ?? [])];
    const offers = all.flatMap((offer) => (offer?.provider === provider ? offer : []));
    const [former, exact] = [
      offers.find((each) => each.config === config),
      offers.find((each) => each.model === model),
    ];
    const way = former?.model === model ? former : (exact ?? former);
    if (provider === 'local') return way || this.default ? { provider, model, dimensions, fingerprint } : undefined;
    return way && { provider, model, dimensions, apiKey: way.apiKey, apiUrl: way.apiUrl };
  }

  reach(model: EmbeddingModel): ModelChoice {
    const choice = this.find(model);
    if (choice) return choice;
    const remedy = 'add an embedding config for it, or change to the default model with /v1/vector-reindex';
    throw new ShoalError('unavailable', `nothing is configured for ${model.provider} ${model.model}: ${remedy}`);
  }
}
