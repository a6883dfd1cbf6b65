import { setTimeout as sleep } from 'node:timers/promises';
import type { Network } from './network.js';
import { COORDINATORS, HOSTS, NATS, WORKERS, type Part } from './topology.js';

export interface Fault {
  kind: 'kill' | 'pause' | 'restart' | 'partition';
  hosts: string[];
  ms: number;
}

/** Past a lease, and past the wait before a worker's copies are made elsewhere. */
const LONG_MS = 13_000;

/** The same faults for the same seed. Kinds and kinds of victim come in turn, so that a short run has some of each. */
export function planFaults(count: number, partitions: boolean, random: () => number): Fault[] {
  const pick = <T>(choices: T[]): T => choices[Math.floor(random() * choices.length)];
  return Array.from({ length: count }, (_, index): Fault => {
    const ms = index % 5 === 0 ? LONG_MS : Math.floor(200 + 2800 * random());
    if (partitions && index % 2 === 0) {
      // A NATS server with a worker and a coordinator can go on talking among themselves, which tempts a stale read.
      const island = [pick(NATS), pick(WORKERS), pick(COORDINATORS)];
      const hosts =
        index % 4 === 0 ? island : pick([[pick(HOSTS)], island.slice(0, 2), HOSTS.filter(() => random() < 0.5)]);
      return { kind: 'partition', hosts, ms: index % 4 === 0 ? LONG_MS + 5000 : 2 * ms };
    }
    const turn = partitions ? index >> 1 : index;
    const victims = [WORKERS, NATS, WORKERS, COORDINATORS][turn % 4];
    return {
      kind: (['pause', 'kill', 'kill', 'restart', 'pause', 'kill', 'restart'] as const)[turn % 7],
      hosts: [pick(victims)],
      ms,
    };
  });
}

/** Each worker is killed in turn, and stays away for longer than any write should wait. */
export function planFailovers(count: number): Fault[] {
  return Array.from({ length: count }, (_, index) => ({
    kind: 'kill',
    hosts: [WORKERS[index % WORKERS.length]],
    ms: 20_000,
  }));
}

/** Resolves when the fault has been undone. */
export async function inject(
  fault: Fault,
  parts: Map<string, Part>,
  network: Network,
  signal: AbortSignal,
): Promise<void> {
  const part = parts.get(fault.hosts[0]);
  let undo: (() => void) | undefined;
  if (fault.kind === 'partition') undo = network.partition?.(fault.hosts);
  else if (fault.kind === 'pause') {
    part?.signal('SIGSTOP');
    undo = () => part?.signal('SIGCONT');
  } else {
    await part?.end(fault.kind === 'kill' ? 'SIGKILL' : 'SIGTERM');
    undo = () => part?.start();
  }
  await sleep(fault.ms, undefined, { signal });
  undo?.();
}
