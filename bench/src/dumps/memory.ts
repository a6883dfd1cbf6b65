import { bytesOf, descendantsOf } from '../process-tree.js';

const SAMPLE_MS = 250;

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
