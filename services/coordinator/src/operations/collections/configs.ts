import { compareText, isHiddenCollection } from '@shoal/core';
import { z } from 'zod';
import { anyUser } from '../access-rules.js';
import { showConfig } from '../collection-config.js';
import { defineOperation } from '../operation.js';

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
