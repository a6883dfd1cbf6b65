/** Reads /proc, so only on Linux. */
import { readFileSync, readdirSync } from 'node:fs';

/** Empty for a process that has just ended. */
function read(path: string): string {
  try {
    return readFileSync(path, 'latin1');
  } catch {
    return '';
  }
}

export function descendantsOf(root: number): number[] {
  const parents = readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .map((pid) => [Number(pid), Number(/\) \S (\d+)/.exec(read(`/proc/${pid}/stat`))?.[1])]);
  const found = [root];
  for (const known of found) for (const [pid, parent] of parents) if (parent === known) found.push(pid);
  return found.slice(1);
}

/** Resident or swapped out, without mapped files. */
export function bytesOf(pid: number): number {
  const figures = read(`/proc/${pid}/status`).matchAll(/^(?:RssAnon|RssShmem|VmSwap):\s+(\d+)/gm);
  return Array.from(figures).reduce((sum, [, kilobytes]) => sum + 1024 * Number(kilobytes), 0);
}

/** The process ids of a `shoal serve`, under `supervisor`, `nats`, `coordinator` and each worker's name. */
export function processesOf(supervisor: number): Map<string, number> {
  const processes = new Map([['supervisor', supervisor]]);
  for (const pid of descendantsOf(supervisor)) {
    const command = read(`/proc/${pid}/cmdline`).split('\0');
    const entry = command.findIndex((word) => word.endsWith('service-process.js'));
    if (command[1] === '--config') processes.set('nats', pid);
    else if (entry > 0)
      processes.set(
        command
          .slice(entry + 1)
          .join(' ')
          .trim(),
        pid,
      );
  }
  return processes;
}
