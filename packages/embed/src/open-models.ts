import { checkIdentity, loadLocalModel, type LocalOptions } from './local/local-model.js';
import type { Model, ModelChoice } from './model.js';
import { DIALECTS } from './remote/dialects.js';
import { RemoteModel, type RemoteOptions } from './remote/remote-model.js';

/** A model that no collection has used for this long is let go. */
export const IDLE_MODEL_MS = 10 * 60 * 1000;

/** Equal for choices that can share one loaded model. It holds the key, and so is for Maps alone. */
export function keyOfChoice({ provider, model, dimensions, fingerprint, apiUrl, apiKey }: ModelChoice): string {
  return JSON.stringify([provider, model, dimensions, fingerprint, apiUrl, apiKey]);
}

/** The models of a thread that does nothing but embed. Each is opened at first use, and again after a failure. */
export class OpenModels {
  private readonly options: LocalOptions & RemoteOptions;
  private readonly models: Map<string, { open: () => Promise<Model>; usedAt: number }> = new Map();

  constructor(options: LocalOptions & RemoteOptions) {
    this.options = options;
  }

  get(choice: ModelChoice): Promise<Model> {
    const key = keyOfChoice(choice);
    const open = this.models.get(key)?.open ?? this.opener(choice);
    const usedAt = performance.now();
    this.models.set(key, { open, usedAt });
    for (const [other, entry] of this.models) if (usedAt - entry.usedAt > IDLE_MODEL_MS) this.models.delete(other);
    return open();
  }

  private opener(choice: ModelChoice): () => Promise<Model> {
    if (choice.provider !== 'local') {
      const remote = new RemoteModel(DIALECTS[choice.provider], choice, this.options);
      return () => remote.ready();
    }
    let loading: Promise<Model> | undefined;
    return async () => {
      try {
        const model = await (loading ??= loadLocalModel(this.options, choice.model));
        checkIdentity(model, choice);
        return model;
      } catch (error) {
        loading = undefined;
        throw error;
      }
    };
  }
}
