import type { Change, ControlChange, Member, Outcome } from '@shoal/core';
import type { ShardState } from '../storage/records.js';

export function isControl(change: Change): change is ControlChange {
  return change.kind === 'join' || change.kind === 'leave' || change.kind === 'phase';
}

/** A change that the rules do not allow does nothing. Its sender sees that in the state. */
export function applyControl(state: ShardState, change: ControlChange): Outcome {
  switch (change.kind) {
    case 'join':
      state.members = afterJoin(state.members, change.member, change.replaces);
      break;
    case 'leave':
      // The last member never leaves: the log is kept for its members, and for nobody else.
      if (state.members.length > 1) state.members = state.members.filter(({ ticket }) => ticket !== change.ticket);
      break;
    case 'phase':
      if (state.phase !== 'retired') state.phase = change.phase;
  }
  return { results: [] };
}

/** A join removes only tickets that it names, so one that arrives late cannot undo a later one. */
function afterJoin(members: Member[], joiner: Member, replaces: string[]): Member[] {
  const others = members.filter(({ worker }) => worker !== joiner.worker);
  // Nothing can tell when a copy without a lease has stopped serving, so it must be the only one.
  if (others.length > 0 && [joiner, ...others].some(({ session }) => session === undefined)) return members;
  return [...members.filter(({ ticket }) => ticket !== joiner.ticket && !replaces.includes(ticket)), joiner];
}
