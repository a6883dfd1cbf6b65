import { ShoalError } from '@shoal/core';
import { refusalOf, type Caller, type Right } from '../operations/access-rules.js';
import { unixNow, type Claims } from './credentials.js';
import type { Member, Roster } from './roster.js';

/** A token whose signature is good, or a key's hash. */
export type Proof = Claims | { keyHash: string };

/** Whom a proof stands for at this moment, or the words of its refusal. */
export function memberFor(roster: Roster, proof: Proof): Member | string {
  if ('keyHash' in proof) {
    const held = roster.holderOf(proof.keyHash);
    return held && (held.key.expiresAt === 0 || held.key.expiresAt > unixNow()) ? held.member : 'invalid api key';
  }
  if (proof.exp <= unixNow()) return 'invalid token';
  const member = roster.member(proof.username);
  if (!member) return 'user disabled or not found';
  return member.user.stamp === proof.stamp ? member : 'invalid token';
}

/**
 * The caller of one call. Each answer comes from the accounts as they are then. It remembers what it has allowed, so
 * that a call that runs on can be ended when any of that is taken away, whatever the operation is.
 */
export class Session implements Caller {
  readonly name: string;
  private readonly roster: Roster;
  private readonly proof: Proof;
  private readonly allowed: Map<string, Set<Right>> = new Map();
  /** A member never changes: new accounts make new members. */
  private checkedAs: Member;

  constructor(roster: Roster, proof: Proof, member: Member) {
    this.name = member.user.name;
    this.roster = roster;
    this.proof = proof;
    this.checkedAs = member;
  }

  get byToken(): boolean {
    return !('keyHash' in this.proof);
  }

  may(right: Right, collection: string): boolean {
    const member = memberFor(this.roster, this.proof);
    if (typeof member === 'string' || !member.may(right, collection)) return false;
    this.allowed.set(collection, (this.allowed.get(collection) ?? new Set<Right>()).add(right));
    return true;
  }

  /** Throws if its credential, or a right that it has used, no longer holds. */
  recheck(): void {
    const member = memberFor(this.roster, this.proof);
    if (typeof member === 'string') throw new ShoalError('unauthenticated', member);
    if (member === this.checkedAs) return;
    for (const [collection, rights] of this.allowed) {
      for (const right of rights) if (!member.may(right, collection)) throw refusalOf(right);
    }
    this.checkedAs = member;
  }
}
