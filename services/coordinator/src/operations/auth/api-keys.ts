import { ShoalError } from '@shoal/core';
import { z } from 'zod';
import { hashKey, newKey, unixNow } from '../../access/credentials.js';
import { EVERY_COLLECTION, anyUser, demand, type Caller } from '../access-rules.js';
import { reading, requiredText, text } from '../fields.js';
import { defineOperation } from '../operation.js';
import { accountName, authenticatorOf, changeUser, findUser, loggedInName } from './accounts.js';

/** The year 5138 in seconds, and 1973 in milliseconds. */
const LATEST_EXPIRY = 1e11;

const expiry = reading(z.number().default(0), (value, refuse) => {
  if (value === 0 || (Number.isInteger(value) && value > 0 && value < LATEST_EXPIRY)) return value;
  return refuse('% must be a Unix time in whole seconds, or 0 for never');
});

/** An administrator reaches another user's keys by naming that user. */
function ownerFor(caller: Caller, username: string | undefined): string {
  const own = loggedInName(caller);
  if (username !== undefined && username !== own) demand(caller, 'admin', EVERY_COLLECTION);
  return username ?? own;
}

export const createApiKey = defineOperation({
  summary: "Creates an API key with the caller's rights, and shows it this once.",
  access: anyUser('changes'),
  input: z.object({ description: text('descriptionBytes').default(''), expiresAt: expiry }),
  async run(context, { description, expiresAt }, { caller }) {
    const [key, createdAt] = [newKey(), unixNow()];
    const stored = { keyHash: hashKey(key), description, createdAt, expiresAt };
    await changeUser(context, loggedInName(caller), (known) =>
      known.keys.some(({ keyHash }) => keyHash === stored.keyHash)
        ? known
        : { ...known, keys: [...known.keys, stored] },
    );
    return { key, ...stored };
  },
});

export const listApiKeys = defineOperation({
  summary: "Lists the hashes of a user's API keys.",
  access: anyUser('reads'),
  input: z.object({ username: accountName.optional() }),
  run: async (context, { username }, { caller }) => ({
    keys: (await findUser(context, ownerFor(caller, username))).keys,
  }),
});

export const deleteApiKey = defineOperation({
  summary: 'Revokes an API key.',
  access: anyUser('changes'),
  input: z.object({ keyHash: requiredText('keyBytes'), username: accountName.optional() }),
  async run(context, input, { caller }) {
    const [owner, keyHash] = [ownerFor(caller, input.username), input.keyHash.toLowerCase()];
    await context.cluster.catalog.sync();
    const holder = authenticatorOf(context).roster.holderOf(keyHash)?.member.user.name;
    if (holder === undefined) throw new ShoalError('notFound', 'api key not found');
    if (holder !== owner) throw new ShoalError('forbidden', 'forbidden');
    await changeUser(context, owner, (known) => ({
      ...known,
      keys: known.keys.filter((key) => key.keyHash !== keyHash),
    }));
    return { status: 'deleted' };
  },
});
