import { constants, setPriority } from 'node:os';

/**
 * Lets searches and writes go before the calling thread, and before the threads that it starts from now on. Only
 * Linux keeps a priority for each thread. Elsewhere the call would slow the whole process, so nothing is done.
 */
export function yieldThisThread(): void {
  if (process.platform !== 'linux') return;
  try {
    setPriority(constants.priority.PRIORITY_BELOW_NORMAL);
  } catch {
    // The thread is already lower than that, or a sandbox forbids the call. It can work either way.
  }
}
