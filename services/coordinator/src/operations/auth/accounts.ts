import type { Group, User } from '@shoal/bus';
import { ShoalError } from '@shoal/core';
import type { Authenticator } from '../../access/authenticator.js';
import { Session } from '../../access/session.js';
import type { Caller } from '../access-rules.js';
import { requiredText } from '../fields.js';
import type { Context } from '../operation.js';

/* What the operations on accounts have in common. */

/** A name goes into paths and logs, so it has nothing that cannot be seen, and nothing that a URL would swallow. */
export const accountName = requiredText('accountNameBytes').refine(
  (name) => !/^\s|\s$|\p{Cc}|^\.\.?$/u.test(name),
  '% must have no control character and no space at either end, and must not be . or ..',
);

export const password = requiredText('passwordBytes');

export function authenticatorOf({ gate }: Context): Authenticator {
  if (gate.authenticator) return gate.authenticator;
  throw new ShoalError('notFound', 'authentication is off: SHOAL_AUTH_ENABLED turns it on');
}

/** The caller's name, if it has logged in. A key that leaks must not be able to make itself a successor. */
export function loggedInName(caller: Caller): string {
  if (caller instanceof Session && caller.byToken) return caller.name;
  throw new ShoalError('unauthenticated', 'this needs a token from /v1/auth/login, not an API key');
}

export function existing<Account>(kind: 'user' | 'group', account: Account | undefined): Account {
  if (account !== undefined) return account;
  throw new ShoalError('notFound', `${kind} not found`);
}

export async function findUser({ cluster: { catalog } }: Context, name: string): Promise<User> {
  await catalog.sync();
  return existing('user', catalog.accounts.user(name));
}

export async function findGroup({ cluster: { catalog } }: Context, name: string): Promise<Group> {
  await catalog.sync();
  return existing('group', catalog.accounts.group(name));
}

export async function changeUser({ cluster }: Context, name: string, change: (known: User) => User): Promise<User> {
  return existing('user', await cluster.catalog.accounts.changeUser(name, (known) => known && change(known)));
}

export async function changeGroup({ cluster }: Context, name: string, change: (known: Group) => Group): Promise<Group> {
  return existing('group', await cluster.catalog.accounts.changeGroup(name, (known) => known && change(known)));
}
