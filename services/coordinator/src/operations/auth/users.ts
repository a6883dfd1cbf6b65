import { ShoalError, compareText } from '@shoal/core';
import { z } from 'zod';
import { newStamp, unixNow } from '../../access/credentials.js';
import { EVERY_COLLECTION, PUBLIC, anyUser, clusterAdmin, demand } from '../access-rules.js';
import { requiredText } from '../fields.js';
import { defineOperation } from '../operation.js';
import { accountName, authenticatorOf, changeUser, existing, findUser, loggedInName, password } from './accounts.js';

function wrongCredentials(): ShoalError {
  return new ShoalError('unauthenticated', 'invalid credentials');
}

export const login = defineOperation({
  summary: 'Gives a token for a name and a password.',
  access: PUBLIC,
  input: z.object({ username: requiredText('accountNameBytes'), password }),
  async run(context, input, { address = '' }) {
    const authenticator = authenticatorOf(context);
    const member = await authenticator.checkPassword({ ...input, address });
    if (!member) throw wrongCredentials();
    return authenticator.tokenFor(member.user);
  },
});

export const describeCaller = defineOperation({
  summary: 'Shows the user who is calling.',
  access: anyUser('reads'),
  input: z.object({}),
  run(context, _input, { caller }) {
    const { user, isAdministrator } = existing('user', authenticatorOf(context).roster.member(caller.name ?? ''));
    return Promise.resolve({ username: user.name, admin: isAdministrator, createdAt: user.createdAt });
  },
});

export const registerUser = defineOperation({
  summary: 'Creates a user, without any right.',
  access: clusterAdmin('changes'),
  input: z.object({ username: accountName, password }),
  async run(context, { username, password }) {
    const passwordHash = await authenticatorOf(context).logins.hash(password);
    const user = { name: username, passwordHash, stamp: newStamp(), createdAt: unixNow(), grants: [], keys: [] };
    const stored = await context.cluster.catalog.accounts.changeUser(username, (known) => known ?? user);
    if (stored?.stamp !== user.stamp) throw new ShoalError('conflict', 'user already exists');
    return { username, createdAt: user.createdAt };
  },
});

export const changePassword = defineOperation({
  summary: "Sets a user's password, and ends that user's tokens.",
  access: anyUser('changes'),
  input: z.object({ username: accountName.optional(), password, currentPassword: password.optional() }),
  async run(context, input, { caller, address = '' }) {
    const authenticator = authenticatorOf(context);
    const username = input.username ?? loggedInName(caller);
    const isOwn = username === caller.name;
    if (!isOwn) demand(caller, 'admin', EVERY_COLLECTION);
    else if (input.currentPassword === undefined) throw new ShoalError('invalid', 'missing fields: currentPassword');
    else if (!(await authenticator.checkPassword({ username, password: input.currentPassword, address }))) {
      throw wrongCredentials();
    }
    const changed = { passwordHash: await authenticator.logins.hash(input.password), stamp: newStamp() };
    const user = await changeUser(context, username, (known) => ({ ...known, ...changed }));
    return { status: 'ok', ...(isOwn && authenticator.tokenFor(user)) };
  },
});

export const listUsers = defineOperation({
  summary: 'Lists the users.',
  access: clusterAdmin('reads'),
  input: z.object({}),
  async run(context) {
    const { roster } = authenticatorOf(context);
    await context.cluster.catalog.sync();
    const users = roster.members().map(({ user, isAdministrator, groups }) => ({
      username: user.name,
      createdAt: user.createdAt,
      disabled: false,
      admin: isAdministrator,
      groups: groups.toSorted(compareText),
    }));
    return { users: users.sort((a, b) => compareText(a.username, b.username)) };
  },
});

export const deleteUser = defineOperation({
  summary: 'Deletes a user, with its keys, rights and memberships.',
  access: clusterAdmin('changes'),
  input: z.object({ username: accountName }),
  async run(context, { username }, { caller }) {
    if (username === caller.name) throw new ShoalError('invalid', 'you cannot delete your own user');
    await findUser(context, username);
    const { accounts } = context.cluster.catalog;
    // The groups come first: if this is cut short, no later user of the name inherits a membership.
    for (const { name } of accounts.all().groups.filter(({ members }) => members.includes(username))) {
      await accounts.changeGroup(
        name,
        (known) => known && { ...known, members: known.members.filter((member) => member !== username) },
      );
    }
    await accounts.changeUser(username, () => undefined);
    return { status: 'deleted' };
  },
});
