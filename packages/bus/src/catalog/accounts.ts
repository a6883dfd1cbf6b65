import { LIMITS, ShoalError, encode, pastLimit } from '@shoal/core';
import type { WatchedBucket } from './watched-bucket.js';

/** Rights on one collection, or on `*`. */
export interface Grant {
  collection: string;
  read: boolean;
  write: boolean;
  admin: boolean;
}

export interface ApiKey {
  /** SHA-256, in hex. */
  keyHash: string;
  description: string;
  createdAt: number;
  /** Unix seconds, or 0 for never. */
  expiresAt: number;
}

/** One entry, so that a user's keys and rights go with it in one swap. */
export interface User {
  name: string;
  passwordHash: string;
  /** Of the password that the settings last gave this user. */
  configuredHash?: string;
  /** Random, and new with each password. A token is good only for the stamp that it names. */
  stamp: string;
  createdAt: number;
  grants: Grant[];
  keys: ApiKey[];
}

export interface Group {
  name: string;
  /** Tells a creation's own result from another group of its name. */
  id: string;
  description: string;
  members: string[];
  createdAt: number;
  grants: Grant[];
}

export interface AllAccounts {
  users: User[];
  groups: Group[];
}

/** May be called several times, also with its own result. It returns undefined to delete. */
type Change<T> = (known: T | undefined) => T | undefined;

const USERS = 'user.';
const GROUPS = 'group.';

function keyOf(prefix: string, name: string): string {
  return prefix + Buffer.from(name).toString('base64url');
}

/** Users and groups. They are not among the catalog's settings, since a restore must not bring a revoked key back. */
export class Accounts {
  private readonly bucket: WatchedBucket;

  constructor(bucket: WatchedBucket) {
    this.bucket = bucket;
  }

  user(name: string): User | undefined {
    return this.bucket.get(keyOf(USERS, name));
  }

  group(name: string): Group | undefined {
    return this.bucket.get(keyOf(GROUPS, name));
  }

  all(): AllAccounts {
    return { users: this.bucket.values(USERS), groups: this.bucket.values(GROUPS) };
  }

  onChange(listener: () => void): void {
    this.bucket.on('change', (key) => {
      if (key.startsWith(USERS) || key.startsWith(GROUPS)) listener();
    });
  }

  changeUser(name: string, change: Change<User>): Promise<User | undefined> {
    return this.change(keyOf(USERS, name), `the size of user ${name}`, change);
  }

  changeGroup(name: string, change: Change<Group>): Promise<Group | undefined> {
    return this.change(keyOf(GROUPS, name), `the size of group ${name}`, change);
  }

  /** Writes before it deletes, so that there is an administrator at every step. It can be repeated. */
  async replace({ users, groups }: AllAccounts): Promise<void> {
    const wanted = new Map<string, User | Group>([
      ...users.map((user) => [keyOf(USERS, user.name), user] as const),
      ...groups.map((group) => [keyOf(GROUPS, group.name), group] as const),
    ]);
    await this.bucket.sync();
    for (const key of new Set([...wanted.keys(), ...this.bucket.keys(GROUPS), ...this.bucket.keys(USERS)])) {
      await this.bucket.update(key, () => wanted.get(key));
    }
  }

  private change<T>(key: string, what: string, change: Change<T>): Promise<T | undefined> {
    return this.bucket.update<T>(key, (known) => {
      const next = change(known);
      const bytes = next === undefined ? 0 : encode(next).length;
      // One that is past a lowered limit can still lose a key or a right.
      if (bytes <= LIMITS.accountBytes || (known !== undefined && bytes <= encode(known).length)) return next;
      throw new ShoalError('tooLarge', pastLimit(what, bytes, 'accountBytes'));
    });
  }
}
