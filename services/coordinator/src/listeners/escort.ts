import type { Gate } from '../access/gate.js';
import type { AccessRule, Caller } from '../operations/access-rules.js';

/** The moment after which nobody waits for a call's reply. */
export class Departure {
  happened: boolean = false;
  private readonly listeners: (() => void)[] = [];

  readonly onGone = (listener: () => void): void => {
    if (this.happened) listener();
    else this.listeners.push(listener);
  };

  readonly leave = (): void => {
    this.happened = true;
    for (const listener of this.listeners.splice(0)) listener();
  };
}

/** Refuses a read as soon as its caller loses the right to it. A write is left to finish, as over HTTP. */
export async function escort<T>(
  gate: Gate,
  { access, caller, departure }: { access: AccessRule; caller: Caller | undefined; departure: Departure },
  run: () => Promise<T>,
): Promise<T> {
  if (access.needs === 'nothing') return run();
  gate.confirm(caller);
  if (access.changes || !gate.authenticator) return run();
  let stopWatching = (): void => {};
  const revoked = new Promise<never>((_, reject) => {
    stopWatching = gate.watch(caller, (reason) => {
      reject(reason);
      departure.leave();
    });
  });
  return Promise.race([revoked, run()]).finally(stopWatching);
}
