import { setFlagsFromString } from 'node:v8';

const FLAGS: string[] = [
  // V8 lets a heap grow to four times what is alive before it collects, and buffers wait for that collection too. A
  // service has a heap for each thread, and each reaches its peak only now and then, so under steady work their sum
  // would climb for hours. This sets no limit on what is alive. With much less room, a small heap has less left than
  // its young generation holds, and V8 marks without pause.
  '--heap-growing-percent=100',
  // A place in the code whose objects once survived would allocate in the old generation for good. A dead object there
  // keeps its whole request from being freed young.
  '--no-allocation-site-pretenuring',
  // Little survives a young collection, and waking helpers for it takes the cores from the threads that work.
  '--no-parallel-scavenge',
  '--no-concurrent-array-buffer-sweeping',
];

/** For a coordinator or a worker, once it has started. It holds for every thread of the process. */
export function tuneGarbageCollection(): void {
  for (const flag of FLAGS) setFlagsFromString(flag);
}
