import { LIMITS, ShoalError, type Collection, type CollectionAttributes, type LimitName } from '@shoal/core';
import { z } from 'zod';
import { plannedShards } from '../control/splits.js';
import { readOn, writeOn } from './access-rules.js';
import { checkStorage, showStorage, storageFields, wantedStorage } from './collections/storage-config.js';
import { collectionName, reading, text, textPairs } from './fields.js';
import { defineOperation } from './operation.js';
import { checkVectorIndex, showVectorIndex, vectorIndexFields, wantedVectorIndex } from './vector-indexes/config.js';

const NO_ATTRIBUTES: CollectionAttributes = { type: 'default', description: '', icon: '', color: '', customMeta: [] };

function amount(limit: LimitName): z.ZodType<number | undefined> {
  return reading(z.number(), (value, refuse) => {
    if (Number.isInteger(value) && value >= 1 && value <= LIMITS[limit]) return value;
    return refuse(`% must be a whole number from 1 to ${LIMITS[limit]} (${limit})`);
  }).optional();
}

function wantedShards({ shards, targetShards }: Collection): number {
  return targetShards ?? shards.length;
}

export const setCollectionConfig = defineOperation({
  summary: 'Configures a collection, and creates it if need be.',
  access: writeOn('collection'),
  input: z.object({
    collection: collectionName,
    shards: amount('shards'),
    replicas: amount('replicas'),
    type: text('keyBytes').optional(),
    description: text('queryBytes').optional(),
    icon: text('keyBytes').optional(),
    color: text('keyBytes').optional(),
    customMeta: textPairs('queryBytes'),
    ...storageFields,
    ...vectorIndexFields,
  }),
  missing: () => 'missing collection',
  async run({ cluster, collections }, { collection: name, shards, replicas, ...given }, { caller }) {
    const { type, description, icon, color, customMeta } = given;
    // As in MDDB, the attributes are replaced together. A request that only scales or indexes the collection leaves them.
    const describes = [type, description, icon, color, customMeta].some((value) => value !== undefined);
    const described = { type: type || 'default', description: description ?? '', icon: icon ?? '', color: color ?? '' };
    const attributes =
      describes || (shards ?? replicas ?? given.vectorIndex) === undefined
        ? { ...described, customMeta: customMeta ?? [] }
        : undefined;

    checkVectorIndex(given);
    await cluster.catalog.sync();
    const storage = await checkStorage(given, cluster.catalog.collection(name), caller);
    const configured = await cluster.retryStale(async () => {
      const collection = (await cluster.find(name)) ?? (await collections.ensure(name, { shards, replicas, storage }));
      return cluster.catalog.changeCollection(collection, (known) => {
        if (shards !== undefined && shards < plannedShards(known)) {
          throw new ShoalError('invalid', `shards can only be raised, and ${name} has ${plannedShards(known)}`);
        }
        const wanted = shards ?? wantedShards(known);
        return {
          ...known,
          storage: wantedStorage(given, known),
          vectorIndex: wantedVectorIndex(given, known),
          replicas: replicas ?? known.replicas,
          targetShards: wanted > known.shards.length ? wanted : undefined,
          attributes: attributes ?? known.attributes ?? NO_ATTRIBUTES,
        };
      });
    });
    const workers = cluster.catalog.workers().filter(({ draining }) => !draining).length;
    const short = `there are ${workers} workers for ${configured.replicas} replicas: the rest will be made when more join`;
    return { status: 'ok', collection: name, warnings: workers < configured.replicas ? [short] : undefined };
  },
});

export interface CollectionConfig extends Omit<typeof NO_ATTRIBUTES, 'customMeta'>, ReturnType<typeof showVectorIndex> {
  customMeta: Record<string, string>;
  shards?: number;
  replicas?: number;
  storageBackend?: string;
  storageConfig?: { endpoint: string; bucket: string; region: string; prefix: string; useTLS: boolean };
}

export function showConfig(collection: Collection | undefined): CollectionConfig {
  const { customMeta, ...attributes } = collection?.attributes ?? NO_ATTRIBUTES;
  const scale = collection && { shards: wantedShards(collection), replicas: collection.replicas };
  return {
    ...attributes,
    customMeta: Object.fromEntries(customMeta),
    ...scale,
    ...showStorage(collection),
    ...showVectorIndex(collection),
  };
}

export const getCollectionConfig = defineOperation({
  summary: "Reads a collection's configuration.",
  access: readOn('collection'),
  input: z.object({ collection: collectionName }),
  missing: () => 'collection is required',
  async run({ cluster }, { collection: name }) {
    await cluster.catalog.sync();
    const collection = cluster.catalog.collection(name);
    return { collection: name, config: showConfig(collection), configured: collection?.attributes !== undefined };
  },
});
