import type { Accounts, User } from '@shoal/bus';
import { LIMITS, ShoalError, pastLimit, type Settings } from '@shoal/core';
import { EVERY_COLLECTION } from '../operations/access-rules.js';
import { newStamp, unixNow } from './credentials.js';
import { hashPassword, isPassword } from './passwords.js';
import type { Roster } from './roster.js';

/**
 * Makes the administrator that the settings name. A password that they have given before is not given again, so one
 * that was changed through the API outlives a restart, and a new one in the settings is the way back in.
 */
export async function ensureAdministrator(accounts: Accounts, roster: Roster, settings: Settings): Promise<void> {
  const { authAdminUsername: name, authAdminPassword: password } = settings;
  const hasAdministrator = roster.members().some((member) => member.isAdministrator);
  if (password === undefined) {
    if (hasAdministrator) return;
    throw new ShoalError('invalid', 'the cluster has no administrator yet: set SHOAL_AUTH_ADMIN_PASSWORD');
  }
  for (const [variable, value, limit] of [
    ['SHOAL_AUTH_ADMIN_USERNAME', name, 'accountNameBytes'],
    ['SHOAL_AUTH_ADMIN_PASSWORD', password, 'passwordBytes'],
  ] as const) {
    const bytes = Buffer.byteLength(value);
    if (bytes > LIMITS[limit]) throw new ShoalError('invalid', pastLimit(variable, bytes, limit));
  }

  const seen = accounts.user(name)?.configuredHash;
  if (hasAdministrator && seen !== undefined && (await isPassword(password, seen))) return;
  const passwordHash = await hashPassword(password);
  await accounts.changeUser(name, (known): User => {
    // Another coordinator, started with this one, was first.
    if (known && known.configuredHash !== seen) return known;
    const others = known?.grants.filter(({ collection }) => collection !== EVERY_COLLECTION) ?? [];
    return {
      name,
      passwordHash,
      configuredHash: passwordHash,
      stamp: newStamp(),
      createdAt: known?.createdAt ?? unixNow(),
      grants: [{ collection: EVERY_COLLECTION, read: true, write: true, admin: true }, ...others],
      keys: known?.keys ?? [],
    };
  });
}
