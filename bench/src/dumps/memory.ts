import { readFileSync, readdirSync } from 'node:fs';

const SAMPLE_MS = 250;

/** Empty for a process that has just ended. */
function read(path: string): string {
  try {
    return readFileSync(path, 'latin1');
  } catch {
    return '';
  }
}

function descendantsOf(root: number): number[] {
  const parents = readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .map((pid) => [Number(pid), Number(/\) \S (\d+)/.exec(read(`/proc/${pid}/stat`))?.[1])]);
  const found = [root];
  for (const known of found) for (const [pid, parent] of parents) if (parent === known) found.push(pid);
  return found.slice(1);
}

/** Resident or swapped out, without mapped files. */
function bytesOf(pid: number): number {
  const figures = read(`/proc/${pid}/status`).matchAll(/^(?:RssAnon|RssShmem|VmSwap):\s+(\d+)/gm);
  return Array.from(figures).reduce((sum, [, kilobytes]) => sum + 1024 * Number(kilobytes), 0);
}

/** Samples the memory of all that this process has started by now, on Linux. The result ends that, and gives the peak. */
export function watchMemory(): () => number {
  const pids = descendantsOf(process.pid);
  let peak = 0;
  const sample = (): void => {
    peak = Math.max(
      peak,
      pids.reduce((sum, pid) => sum + bytesOf(pid), 0),
    );
  };
  const timer = setInterval(sample, SAMPLE_MS).unref();
  return () => {
    clearInterval(timer);
    sample();
    return peak;
  };
}
