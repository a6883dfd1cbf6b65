import type { Accounts, AllAccounts, ApiKey, Grant, User } from '@shoal/bus';
import { EVERY_COLLECTION, type Right } from '../operations/access-rules.js';

const RIGHTS: Right[] = ['read', 'write', 'admin'];

/** A user, with the rights that it has by itself and through its groups. */
export class Member {
  readonly user: User;
  readonly groups: string[] = [];
  private readonly collections: Record<Right, Set<string>> = { read: new Set(), write: new Set(), admin: new Set() };

  constructor(user: User) {
    this.user = user;
    this.grant(user.grants);
  }

  /** Only `admin` on `*` makes one. It has every right. */
  get isAdministrator(): boolean {
    return this.collections.admin.has(EVERY_COLLECTION);
  }

  grant(grants: Grant[]): void {
    for (const grant of grants) {
      for (const right of RIGHTS) if (grant[right]) this.collections[right].add(grant.collection);
    }
  }

  may(right: Right, collection: string): boolean {
    const granted = this.collections[right];
    return granted.has(collection) || granted.has(EVERY_COLLECTION) || this.isAdministrator;
  }

  maySomewhere(right: Right): boolean {
    return this.collections[right].size > 0 || this.isAdministrator;
  }
}

interface Index {
  members: Map<string, Member>;
  keys: Map<string, { member: Member; key: ApiKey }>;
}

function indexOf({ users, groups }: AllAccounts): Index {
  const index: Index = { members: new Map(), keys: new Map() };
  for (const user of users) {
    const member = new Member(user);
    index.members.set(user.name, member);
    for (const key of user.keys) index.keys.set(key.keyHash, { member, key });
  }
  for (const group of groups) {
    for (const name of group.members) {
      const member = index.members.get(name);
      member?.groups.push(group.name);
      member?.grant(group.grants);
    }
  }
  return index;
}

/** The catalog's accounts as they are now, arranged for the look-ups of each request. */
export class Roster {
  private readonly accounts: Pick<Accounts, 'all' | 'onChange'>;
  private built: Index | undefined;

  constructor(accounts: Pick<Accounts, 'all' | 'onChange'>) {
    this.accounts = accounts;
    accounts.onChange(() => (this.built = undefined));
  }

  member(name: string): Member | undefined {
    return this.index.members.get(name);
  }

  members(): Member[] {
    return [...this.index.members.values()];
  }

  holderOf(keyHash: string): { member: Member; key: ApiKey } | undefined {
    return this.index.keys.get(keyHash);
  }

  private get index(): Index {
    return (this.built ??= indexOf(this.accounts.all()));
  }
}
