import { ShoalError } from '@shoal/core';
import { z } from 'zod';
import { EVERY_COLLECTION, anyUser, clusterAdmin } from './access-rules.js';
import { collectionName } from './fields.js';
import { defineOperation, notFound } from './operation.js';

export const listAliases = defineOperation({
  summary: 'Lists the aliases, with the collections that they stand for.',
  access: anyUser('reads'),
  input: z.object({}),
  async run({ aliases }, _input, { caller }) {
    return { aliases: (await aliases.list()).filter(({ collection }) => caller.may('read', collection)) };
  },
});

// An alias redirects everyone's writes to that name, so only the cluster's admin may set one.

export const setAlias = defineOperation({
  summary: 'Makes an alias, or switches it to another collection in one step.',
  access: clusterAdmin('changes'),
  input: z.object({ alias: collectionName, collection: collectionName, ifCollection: collectionName.optional() }),
  async run({ aliases }, { alias, collection, ifCollection }) {
    if (alias === EVERY_COLLECTION)
      throw new ShoalError('invalid', 'alias must not be *, which means every collection');
    return { status: 'ok', alias, collection, previous: await aliases.set({ alias, collection }, ifCollection) };
  },
});

export const deleteAlias = defineOperation({
  summary: 'Removes an alias, and leaves its collection.',
  access: clusterAdmin('changes'),
  input: z.object({ alias: collectionName }),
  async run({ aliases }, { alias }) {
    if (!(await aliases.delete(alias))) throw notFound();
    return { status: 'deleted', alias };
  },
});
