import { newId, type Group } from '@shoal/bus';
import { LIMITS, ShoalError, compareText, pastLimit } from '@shoal/core';
import { z } from 'zod';
import { unixNow } from '../../access/credentials.js';
import { clusterAdmin } from '../access-rules.js';
import { reading, text } from '../fields.js';
import { defineOperation } from '../operation.js';
import { accountName, changeGroup, findGroup } from './accounts.js';

const description = text('descriptionBytes').optional();

/** They need not be users yet. */
const members = reading(z.unknown(), (value, refuse) => {
  if (!Array.isArray(value) || !value.every((each) => typeof each === 'string')) {
    return refuse('% must be an array of user names');
  }
  const bytes = value.reduce((sum, each) => sum + Buffer.byteLength(each) + 1, 0);
  if (bytes > LIMITS.accountBytes) return refuse(pastLimit('%', bytes, 'accountBytes'));
  const wrong = value.findIndex((each) => !accountName.safeParse(each).success);
  return wrong < 0 ? [...new Set(value.map((each) => each.toWellFormed()))] : refuse(`%[${wrong}] is not a user name`);
}).optional();

function shown({ name, description, members, createdAt }: Group): Omit<Group, 'id' | 'grants'> {
  return { name, description, members, createdAt };
}

export const listGroups = defineOperation({
  summary: 'Lists the groups.',
  access: clusterAdmin('reads'),
  input: z.object({}),
  async run({ cluster: { catalog } }) {
    await catalog.sync();
    const { groups } = catalog.accounts.all();
    return { groups: groups.map(shown).sort((a, b) => compareText(a.name, b.name)) };
  },
});

export const createGroup = defineOperation({
  summary: 'Creates a group of users.',
  access: clusterAdmin('changes'),
  input: z.object({ name: accountName, description, members }),
  async run({ cluster }, { name, description = '', members = [] }) {
    const group = { name, id: newId(), description, members, createdAt: unixNow(), grants: [] };
    const stored = await cluster.catalog.accounts.changeGroup(name, (known) => known ?? group);
    if (stored?.id !== group.id) throw new ShoalError('conflict', 'group already exists');
    return shown(group);
  },
});

export const getGroup = defineOperation({
  summary: 'Shows a group.',
  access: clusterAdmin('reads'),
  input: z.object({ name: accountName }),
  run: async (context, { name }) => shown(await findGroup(context, name)),
});

export const updateGroup = defineOperation({
  summary: "Replaces a group's description or members.",
  access: clusterAdmin('changes'),
  input: z.object({ name: accountName, description, members }),
  async run(context, input) {
    const group = await changeGroup(context, input.name, (known) => ({
      ...known,
      description: input.description ?? known.description,
      members: input.members ?? known.members,
    }));
    return shown(group);
  },
});

export const deleteGroup = defineOperation({
  summary: 'Deletes a group, with its rights.',
  access: clusterAdmin('changes'),
  input: z.object({ name: accountName }),
  async run(context, { name }) {
    await findGroup(context, name);
    await context.cluster.catalog.accounts.changeGroup(name, () => undefined);
    return { status: 'deleted' };
  },
});
