import { setTimeout as sleep } from 'node:timers/promises';
import { newId, type WorkerLease } from '@shoal/bus';
import type { ControlChange, Member } from '@shoal/core';

const RETRY_MS = 200;

/** What membership needs of the copy. */
export interface Candidate {
  /** As of the last record that it has applied. */
  readonly members: Member[];
  /** The workers that the catalog places the shard on. */
  readonly placement: string[];
  /** Resolves when the copy is so near the log's end that writes would not wait for it. */
  catchUp(): Promise<void>;
  /** Resolves when the copy has applied it. */
  submit(change: ControlChange): Promise<void>;
}

/**
 * Keeps one copy in its shard's in-sync set, and says whether it may serve. It may when the log, as far as it has
 * applied it, holds a ticket that it has not given up, and nobody can have removed that ticket unseen: which takes
 * either the copy's own word, or the end of its lease.
 */
export class Membership {
  private readonly worker: string;
  private readonly lease: WorkerLease;
  private readonly copy: Candidate;
  private readonly tickets: Set<string> = new Set();
  private readonly stopping: AbortController = new AbortController();
  private joining: boolean = false;

  constructor(worker: string, lease: WorkerLease, copy: Candidate) {
    this.worker = worker;
    this.lease = lease;
    this.copy = copy;
    // Nobody can have removed a shard's only copy, so it takes its ticket up again, and needs no room in the log.
    const [{ ticket, session } = { ticket: '', session: '' }] = copy.members;
    if (this.alone && session === undefined) this.tickets.add(ticket);
  }

  /** The only copy, by the catalog and by the log. */
  get alone(): boolean {
    const { placement, members } = this.copy;
    return (
      placement.length === 1 && placement[0] === this.worker && members.every(({ worker }) => worker === this.worker)
    );
  }

  get serving(): boolean {
    return this.copy.members.some(
      ({ ticket, session }) =>
        this.tickets.has(ticket) && (session === undefined ? this.alone : this.lease.covers(session)),
    );
  }

  /** Whether writes may be waiting for this copy. */
  get hasTicket(): boolean {
    return this.tickets.size > 0;
  }

  holds(ticket: string): boolean {
    return this.tickets.has(ticket);
  }

  surrender(): void {
    this.tickets.clear();
    this.reconsider();
  }

  /** Call when the members, the placement or the lease's session have changed. */
  reconsider(): void {
    if (!this.joining && !this.isSettled()) void this.keepJoining();
  }

  stop(): void {
    this.stopping.abort();
    this.tickets.clear();
  }

  private ownMembers(): Member[] {
    return this.copy.members.filter(({ worker }) => worker === this.worker);
  }

  private isSettled(): boolean {
    const [own, ...more] = this.ownMembers();
    if (!own || more.length > 0 || !this.tickets.has(own.ticket)) return false;
    return this.alone ? own.session === undefined : own.session !== undefined && own.session === this.lease.session;
  }

  private async keepJoining(): Promise<void> {
    const { signal } = this.stopping;
    this.joining = true;
    while (!signal.aborted && !this.isSettled()) {
      // What keeps a copy from its log is reported by the follower.
      await this.join().catch(() => {});
      if (!this.isSettled()) await sleep(RETRY_MS, undefined, { signal }).catch(() => {});
    }
    this.joining = false;
  }

  private async join(): Promise<void> {
    await this.copy.catchUp();
    const { alone, worker } = this;
    const session = alone ? undefined : this.lease.session;
    const mustWait = this.copy.members.some((member) => member.worker !== worker && member.session === undefined);
    if (this.stopping.signal.aborted || mustWait || (!alone && session === undefined)) return;

    const ticket = newId();
    this.tickets.add(ticket);
    const replaces = this.ownMembers().map((member) => member.ticket);
    try {
      await this.copy.submit({ kind: 'join', member: { worker, ticket, session }, replaces });
    } finally {
      // A join that lands later has a ticket that is given up, and is removed like any other.
      const listed = this.ownMembers().map((member) => member.ticket);
      for (const held of this.tickets) if (!listed.includes(held)) this.tickets.delete(held);
    }
  }
}
