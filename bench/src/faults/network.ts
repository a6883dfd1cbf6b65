import { execFileSync } from 'node:child_process';
import { freePort } from './free-port.js';

/** Where the cluster's processes live, each under a name. */
export interface Network {
  addressOf(host: string): string;
  /** A port that is free on that host. */
  freePort(): Promise<number>;
  /** Words to put before a command to run it there. */
  prefix(host: string): string[];
  /** Drops all packets between these hosts and the others, until the result is called. The clients still reach all. */
  partition?(side: string[]): () => void;
}

export function loopback(): Network {
  return { addressOf: () => '127.0.0.1', freePort, prefix: () => [] };
}

function ip(words: string): void {
  execFileSync('ip', words.split(' '));
}

/** What `namespaces` must run under: user, network and mount namespaces of its own, which need no root and leave nothing. */
export const UNSHARE = ['unshare', '--map-root-user', '--net', '--mount'];

/** A network namespace for each host, on one bridge. */
export function namespaces(hosts: string[]): Network {
  const links = execFileSync('ip', ['-oneline', 'link'], { encoding: 'utf8' });
  if (/[<,]UP[,>]/.test(links)) throw new Error('the network namespace is not a fresh one');
  execFileSync('mount', ['-t', 'tmpfs', 'tmpfs', '/run']);
  const addressOf = (host: string): string => `10.77.0.${hosts.indexOf(host) + 2}`;
  for (const words of [
    'link set lo up',
    'link add br0 type bridge',
    'addr add 10.77.0.1/24 dev br0',
    'link set br0 up',
  ])
    ip(words);
  for (const host of hosts) {
    ip(`netns add ${host}`);
    ip(`link add ${host} master br0 up type veth peer name eth0 netns ${host}`);
    for (const words of ['link set lo up', `addr add ${addressOf(host)}/24 dev eth0`, 'link set eth0 up'])
      ip(`-n ${host} ${words}`);
  }

  let port = 4000;
  return {
    addressOf,
    freePort: () => Promise.resolve(port++),
    prefix: (host) => ['ip', 'netns', 'exec', host],
    // Packets sent to a hardware address that nobody has vanish without an error, as in a real partition.
    partition(side) {
      const pairs = hosts.flatMap((from) =>
        hosts
          .filter((to) => side.includes(from) !== side.includes(to))
          .map((to) => `-n ${from} neigh % ${addressOf(to)} dev eth0`),
      );
      for (const pair of pairs) ip(`${pair.replace('%', 'replace')} lladdr 02:00:00:00:00:01 nud permanent`);
      return () => pairs.forEach((pair) => ip(pair.replace('%', 'delete')));
    },
  };
}
