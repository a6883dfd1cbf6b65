import type { Grant } from '@shoal/bus';
import { ShoalError, compareText } from '@shoal/core';
import { z } from 'zod';
import { clusterAdmin } from '../access-rules.js';
import { collectionName, flag } from '../fields.js';
import { defineOperation } from '../operation.js';
import { accountName, changeGroup, changeUser, findGroup, findUser } from './accounts.js';

const GRANT = { collection: collectionName, read: flag, write: flag, admin: flag };
/** MDDB's manual has the first, and its server the second. */
const GROUP = { group: accountName.optional(), groupName: accountName.optional() };

function groupIn({ group, groupName }: { group?: string; groupName?: string }): string {
  const name = group ?? groupName;
  if (name === undefined) throw new ShoalError('invalid', 'missing fields: group');
  if (name !== (groupName ?? name)) throw new ShoalError('invalid', 'group and groupName name different groups');
  return name;
}

/** A grant replaces the one on its collection, and one without any right removes it. */
function withGrant<Holder extends { grants: Grant[] }>(holder: Holder, given: Grant): Holder {
  const { collection, read, write, admin } = given;
  const grants = holder.grants.filter((grant) => grant.collection !== collection);
  if (read || write || admin) grants.push({ collection, read, write, admin });
  return { ...holder, grants: grants.sort((a, b) => compareText(a.collection, b.collection)) };
}

export const listPermissions = defineOperation({
  summary: "Lists a user's own rights.",
  access: clusterAdmin('reads'),
  input: z.object({ username: accountName }),
  run: async (context, { username }) =>
    (await findUser(context, username)).grants.map((grant) => ({ username, ...grant })),
});

export const setPermission = defineOperation({
  summary: "Sets a user's rights on a collection.",
  access: clusterAdmin('changes'),
  input: z.object({ username: accountName, ...GRANT }),
  async run(context, input) {
    await changeUser(context, input.username, (known) => withGrant(known, input));
    return { status: 'ok' };
  },
});

export const listGroupPermissions = defineOperation({
  summary: "Lists a group's rights.",
  access: clusterAdmin('reads'),
  input: z.object(GROUP),
  async run(context, input) {
    const { name, grants } = await findGroup(context, groupIn(input));
    return { permissions: grants.map((grant) => ({ group: name, groupName: name, ...grant })) };
  },
});

export const setGroupPermission = defineOperation({
  summary: "Sets a group's rights on a collection.",
  access: clusterAdmin('changes'),
  input: z.object({ ...GROUP, ...GRANT }),
  async run(context, input) {
    await changeGroup(context, groupIn(input), (known) => withGrant(known, input));
    return { status: 'permission set' };
  },
});
