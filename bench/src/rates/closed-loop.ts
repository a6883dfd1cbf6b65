import { readFileSync } from 'node:fs';
import { Connections } from '@shoal/cli';
import { COLLECTION } from '../cluster/searches.js';
import { processesOf } from '../process-tree.js';

/** Linux counts a process's time in hundredths of a second. */
const TICK_SECONDS = 0.01;

export interface Load {
  /** Requests to /v1/fts, which are sent in turn. */
  bodies: string[];
  /** Requests in flight. */
  concurrency: number;
  seconds: number;
}

/** What one or more runs came to. */
export interface Throughput {
  replies: number;
  seconds: number;
  /** Seconds, by the name of a service's process, and under `driver`. */
  cpu: Map<string, number>;
}

export function bodyOf(query: string): string {
  return JSON.stringify({ collection: COLLECTION, query, algorithm: 'bm25', limit: 10 });
}

function cpuByRole(processes: [name: string, pid: number][]): Map<string, number> {
  const cpu = new Map<string, number>();
  for (const [name, pid] of processes) {
    const [user, system] = readFileSync(`/proc/${pid}/stat`, 'latin1').split(') ')[1].split(' ').slice(11, 13);
    cpu.set(name, TICK_SECONDS * (Number(user) + Number(system)));
  }
  return cpu;
}

/** Keeps requests in flight over the load tester's bare sockets, and counts the replies. Any failure ends it. */
export class ClosedLoop {
  private readonly url: string;
  private readonly processes: [name: string, pid: number][];
  /** It goes on from run to run, so that a long list is not begun again. */
  private readonly turns: WeakMap<string[], number> = new WeakMap();

  /** `pid` is a supervisor's, whose services' CPU is counted. */
  constructor({ url, pid }: { url: string; pid?: number }) {
    this.url = url;
    const services = pid === undefined ? [] : [...processesOf(pid)].filter(([name]) => name !== 'supervisor');
    this.processes = [...services, ['driver', process.pid]];
  }

  async run({ bodies, concurrency, seconds }: Load): Promise<Throughput> {
    const connections = new Connections(this.url, { tls: {} });
    const first = this.turns.get(bodies) ?? 0;
    const before = cpuByRole(this.processes);
    const started = performance.now();
    let turn = first;
    const sendInTurn = (): Promise<void> =>
      new Promise((resolve, reject) => {
        const send = (): void => {
          if (performance.now() - started > 1000 * seconds) return resolve();
          connections.send('keyword', bodies[turn++ % bodies.length], ({ failure }) =>
            failure ? reject(new Error(`a search failed: ${failure.cause}, ${failure.message}`)) : send(),
          );
        };
        send();
      });
    await Promise.all(Array.from({ length: concurrency }, sendInTurn));
    const elapsed = (performance.now() - started) / 1000;
    const cpu = cpuByRole(this.processes);
    connections.close();
    this.turns.set(bodies, turn);
    for (const [role, spent] of before) cpu.set(role, (cpu.get(role) ?? 0) - spent);
    return { replies: turn - first, seconds: elapsed, cpu };
  }
}

/** The machine's speed drifts, so the runs take short turns. Gives the sum of each one's. */
export async function takeTurns(runs: (() => Promise<Throughput>)[], turns: number): Promise<Throughput[]> {
  const sums = runs.map((): Throughput => ({ replies: 0, seconds: 0, cpu: new Map() }));
  for (let turn = 0; turn < turns; turn++) {
    for (const [place, sum] of sums.entries()) {
      const { replies, seconds, cpu } = await runs[place]();
      sum.replies += replies;
      sum.seconds += seconds;
      for (const [role, spent] of cpu) sum.cpu.set(role, (sum.cpu.get(role) ?? 0) + spent);
    }
  }
  return sums;
}

export function rateOf({ replies, seconds }: Throughput): number {
  return replies / seconds;
}

/** The microseconds of CPU that a request took in each process. */
export function showCpu({ replies, cpu }: Throughput): string {
  const roles = [...cpu].sort((a, b) => b[1] - a[1]);
  return roles.map(([role, spent]) => `${role} ${Math.round((1e6 * spent) / replies)}`).join(', ');
}
