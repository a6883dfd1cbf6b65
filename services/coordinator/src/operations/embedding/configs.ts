import { newId } from '@shoal/bus';
import { LIMITS, MODEL_PROVIDERS, ShoalError, pastLimit, providerKey, providerUrl } from '@shoal/core';
import { CONFIGS_SETTING, knownIdentity, localNameProblem, offerOf } from '@shoal/embed';
import type { StoredConfig, StoredConfigs } from '@shoal/embed';
import { z } from 'zod';
import { clusterAdmin } from '../access-rules.js';
import { choice, count, reading, requiredText, text } from '../fields.js';
import { defineOperation, type Context } from '../operation.js';

/** A config as the API shows it: without its key. */
export interface ConfigReply extends Required<Omit<StoredConfig, 'apiKey'>> {
  hasApiKey: boolean;
  isDefault: boolean;
}

/** The path under which `set-default` is routed. */
const RESERVED_ID = 'set-default';

/** The refusal never quotes the value, which may be a secret. An empty string stays one. */
function parsed(parser: typeof providerUrl): z.ZodType<string | undefined> {
  return reading(
    text('keyBytes'),
    (value, refuse) => value && (parser.parse(value) ?? refuse(`% must be ${parser.expects}`)),
  ).optional();
}

const configId = requiredText('collectionNameBytes');
const fields = {
  name: text('collectionNameBytes').optional(),
  provider: choice('provider', MODEL_PROVIDERS),
  model: text('keyBytes').optional(),
  dimensions: z
    .number()
    .min(0, '% must be positive')
    .pipe(count(0, 'dimensions') as z.ZodType<number, number>)
    .optional(),
  apiKey: parsed(providerKey),
  apiUrl: parsed(providerUrl),
  isDefault: z.boolean().optional(),
};

function show(config: StoredConfig, { defaultId }: StoredConfigs): ConfigReply {
  const { id, name, provider, model, apiKey, apiUrl = '', createdAt } = config;
  const dimensions = config.dimensions ?? knownIdentity(offerOf(config))?.dimensions ?? 0;
  const isDefault = id === defaultId;
  return { id, name, provider, model, dimensions, hasApiKey: apiKey !== undefined, apiUrl, isDefault, createdAt };
}

export async function storedConfigs({ cluster: { catalog } }: Context): Promise<StoredConfigs> {
  await catalog.sync();
  return catalog.setting<StoredConfigs>(...CONFIGS_SETTING) ?? { configs: [] };
}

export function configNamed({ configs }: StoredConfigs, id: string): StoredConfig {
  const config = configs.find((each) => each.id === id);
  if (!config) throw new ShoalError('notFound', `embedding config ${JSON.stringify(id)} not found`);
  return config;
}

/** `change` may be called several times, also with its own result. */
async function changeConfigs(
  context: Context,
  change: (known: StoredConfigs) => StoredConfigs,
): Promise<StoredConfigs> {
  const { catalog } = context.cluster;
  await catalog.sync();
  const next = await catalog.changeSetting<StoredConfigs>(...CONFIGS_SETTING, (known) =>
    change(known ?? { configs: [] }),
  );
  return next ?? { configs: [] };
}

function withConfig(known: StoredConfigs, config: StoredConfig, isDefault: boolean | undefined): StoredConfigs {
  const { id, provider, model, apiKey, apiUrl } = config;
  const problem = provider === 'local' ? localNameProblem(model) : undefined;
  if (problem) throw new ShoalError('invalid', problem);
  if (provider === 'local' && (apiKey ?? apiUrl))
    throw new ShoalError('invalid', 'a local model takes no apiKey or apiUrl');
  const place = known.configs.findIndex((each) => each.id === id);
  const configs = place < 0 ? [...known.configs, config] : known.configs.with(place, config);
  if (configs.length > LIMITS.embeddingConfigs && place < 0) {
    throw new ShoalError('invalid', pastLimit('the number of configs', configs.length, 'embeddingConfigs'));
  }
  const others = known.defaultId === id && isDefault === false ? undefined : known.defaultId;
  return { configs, defaultId: isDefault ? id : others };
}

export const listConfigs = defineOperation({
  summary: 'Lists the stored embedding configs, without their keys.',
  access: clusterAdmin('reads'),
  input: z.object({}),
  async run(context) {
    const stored = await storedConfigs(context);
    return { configs: stored.configs.map((config) => show(config, stored)) };
  },
});

export const getConfig = defineOperation({
  summary: 'Shows an embedding config, without its key.',
  access: clusterAdmin('reads'),
  input: z.object({ id: configId }),
  async run(context, { id }) {
    const stored = await storedConfigs(context);
    return show(configNamed(stored, id), stored);
  },
});

export const createConfig = defineOperation({
  summary: 'Stores the way to an embedding model.',
  access: clusterAdmin('changes'),
  input: z.object({
    ...fields,
    id: text('collectionNameBytes').optional(),
    name: configId,
    provider: requiredText('keyBytes').pipe(fields.provider as z.ZodType<StoredConfig['provider'], string>),
    model: requiredText('keyBytes'),
  }),
  async run(context, { name, provider, model, isDefault, ...input }) {
    const id = input.id || `cfg_${newId()}`;
    if (id === RESERVED_ID) throw new ShoalError('invalid', `the id ${RESERVED_ID} is a route`);
    const optional = {
      dimensions: input.dimensions || undefined,
      apiKey: input.apiKey || undefined,
      apiUrl: input.apiUrl || undefined,
    };
    const config = { id, name, provider, model, ...optional, createdAt: Math.floor(Date.now() / 1000) };
    const stored = await changeConfigs(context, (known) => {
      const taken = known.configs.find((each) => each.id === id);
      if (taken && JSON.stringify({ ...taken, createdAt: 0 }) !== JSON.stringify({ ...config, createdAt: 0 })) {
        throw new ShoalError(
          'conflict',
          `there is an embedding config ${JSON.stringify(id)} already: change it with PUT`,
        );
      }
      return withConfig(known, taken ?? config, isDefault);
    });
    return show(configNamed(stored, id), stored);
  },
});

export const updateConfig = defineOperation({
  summary: 'Changes the given fields of an embedding config.',
  access: clusterAdmin('changes'),
  input: z.object({ id: configId, ...fields }),
  async run(context, input) {
    const stored = await changeConfigs(context, (known) => {
      const old = configNamed(known, input.id);
      const [provider, model] = [input.provider ?? old.provider, input.model || old.model];
      const apiUrl = (input.apiUrl ?? (provider === old.provider ? old.apiUrl : '')) || undefined;
      // Otherwise a change of address would be a way to read the key.
      const moves = provider !== old.provider || apiUrl !== old.apiUrl;
      if (moves && old.apiKey && input.apiKey === undefined) {
        throw new ShoalError(
          'invalid',
          'the stored key goes to no other provider or address: send apiKey, empty for none',
        );
      }
      const apiKey = input.apiKey || (moves ? undefined : old.apiKey);
      const dimensions =
        (input.dimensions ?? (provider === old.provider && model === old.model ? old.dimensions : 0)) || undefined;
      return withConfig(
        known,
        { ...old, name: input.name || old.name, provider, model, dimensions, apiKey, apiUrl },
        input.isDefault,
      );
    });
    return show(configNamed(stored, input.id), stored);
  },
});

export const deleteConfig = defineOperation({
  summary: 'Deletes an embedding config that is not the default.',
  access: clusterAdmin('changes'),
  input: z.object({ id: configId }),
  async run(context, { id }) {
    configNamed(await storedConfigs(context), id);
    await changeConfigs(context, ({ configs, defaultId }) => {
      if (id === defaultId)
        throw new ShoalError('invalid', 'cannot delete the default config: make another the default first');
      return { configs: configs.filter((each) => each.id !== id), defaultId };
    });
    return {};
  },
});

export const setDefaultConfig = defineOperation({
  summary: 'Makes an embedding config the one that new collections and reindexes use.',
  access: clusterAdmin('changes'),
  input: z.object({ id: configId }),
  async run(context, { id }) {
    await changeConfigs(context, (known) => ({ ...known, defaultId: configNamed(known, id).id }));
    return { message: 'default config updated' };
  },
});
