import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SHOAL } from '../running-server.js';
import type { Network } from './network.js';

export const NATS = ['nats1', 'nats2', 'nats3'];
export const WORKERS = ['worker1', 'worker2', 'worker3'];
export const COORDINATORS = ['front1', 'front2'];
export const HOSTS = [...NATS, ...WORKERS, ...COORDINATORS];

/** One process of the cluster, which can be ended and started again. */
export class Part {
  private readonly command: string[];
  private readonly logFile: string;
  private readonly onDeath: (how: string) => void;
  private child: ChildProcess | undefined;

  /** `onDeath` hears of an end that nobody asked for. */
  constructor(command: string[], logFile: string, onDeath: (how: string) => void) {
    this.command = command;
    this.logFile = logFile;
    this.onDeath = onDeath;
  }

  start(): void {
    const log = openSync(this.logFile, 'a');
    const env = { ...process.env, NODE_OPTIONS: '', SHOAL_EMBEDDING_PROVIDER: 'none' };
    const child = spawn(this.command[0], this.command.slice(1), { env, stdio: ['ignore', log, log] });
    closeSync(log);
    child.on('exit', (code, signal) => this.child === child && this.onDeath(String(signal ?? code)));
    this.child = child;
  }

  signal(signal: NodeJS.Signals): void {
    this.child?.kill(signal);
  }

  async end(signal: NodeJS.Signals): Promise<void> {
    const { child } = this;
    this.child = undefined;
    if (child?.kill(signal)) await once(child, 'exit');
  }
}

export interface TopologyOptions {
  folder: string;
  network: Network;
  natsServer: string;
  /** For the coordinators' and workers' Node. */
  nodeFlags: string[];
  onDeath(host: string, how: string): void;
}

export interface Topology {
  parts: Map<string, Part>;
  /** Of the coordinators. */
  urls: string[];
}

/** Three NATS servers, three workers and two coordinators, not yet started. */
export async function layOutCluster(options: TopologyOptions): Promise<Topology> {
  const { folder, network } = options;
  const endpoints = async (hosts: string[]): Promise<string[]> => {
    const found: string[] = [];
    for (const host of hosts) found.push(`${network.addressOf(host)}:${await network.freePort()}`);
    return found;
  };
  const [clients, routes, fronts] = [await endpoints(NATS), await endpoints(NATS), await endpoints(COORDINATORS)];
  const parts = new Map<string, Part>();
  const add = (host: string, command: string[]): unknown =>
    parts.set(
      host,
      new Part([...network.prefix(host), ...command], join(folder, `${host}.log`), (how) => options.onDeath(host, how)),
    );

  for (const [index, host] of NATS.entries()) {
    const config = {
      server_name: host,
      listen: clients[index],
      jetstream: { store_dir: join(folder, host), sync_interval: 'always' },
      cluster: {
        name: 'faults',
        listen: routes[index],
        routes: routes.map((route) => `nats://${route}`),
        ping_interval: '2s',
      },
    };
    writeFileSync(join(folder, `${host}.conf`), JSON.stringify(config, null, 2));
    add(host, [options.natsServer, '-c', join(folder, `${host}.conf`)]);
  }
  // A sabotage patches the modules in dist/, of which the bundle has copies of its own.
  const nodeFlags = options.nodeFlags.length > 0 ? ['--conditions=unbundled', ...options.nodeFlags] : [];
  const shoal = (role: string, host: string): string[] => {
    const nats = clients.map((client) => `nats://${client}`).join();
    return [process.execPath, ...nodeFlags, SHOAL, role, '--nats', nats, '--data', join(folder, host)];
  };
  for (const host of WORKERS) add(host, [...shoal('worker', host), '--threads', '1', '--host-name', host]);
  for (const [index, host] of COORDINATORS.entries()) {
    const [address, port] = fronts[index].split(':');
    // Short, so that some faults last long enough to have copies made elsewhere.
    add(host, [...shoal('coordinator', host), '--host', address, '--port', port, '--replace-after', '8']);
  }
  return { parts, urls: fronts.map((front) => `http://${front}`) };
}
