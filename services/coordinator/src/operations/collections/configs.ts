import { compareText, isHiddenCollection } from '@shoal/core';
import { z } from 'zod';
import { anyUser, writeOn } from '../access-rules.js';
import { showConfig } from '../collection-config.js';
import { collectionName } from '../fields.js';
import { defineOperation } from '../operation.js';

/** Its documents stay, and so does all that says how they are kept: shards, replicas and the back end. */
export const deleteCollectionConfig = defineOperation({
  summary: "Removes a collection's type, description, icon, colour and custom metadata.",
  access: writeOn('collection'),
  input: z.object({ collection: collectionName }),
  missing: () => 'collection is required',
  async run({ cluster }, { collection: name }) {
    await cluster.retryStale(async () => {
      const collection = await cluster.find(name);
      if (collection)
        await cluster.catalog.changeCollection(collection, (known) => ({ ...known, attributes: undefined }));
    });
    return { status: 'ok', collection: name };
  },
});

export const listCollectionConfigs = defineOperation({
  summary: 'Lists the collections that have been configured, with their configurations.',
  access: anyUser('reads'),
  input: z.object({}),
  async run({ cluster: { catalog } }, _input, { caller }) {
    await catalog.sync();
    const configs = catalog
      .collections()
      .filter(({ name, attributes }) => attributes && !isHiddenCollection(name) && caller.may('read', name))
      .sort((a, b) => compareText(a.name, b.name))
      .map((collection) => ({ collection: collection.name, config: showConfig(collection) }));
    return { configs, total: configs.length };
  },
});
