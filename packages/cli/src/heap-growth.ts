import { setFlagsFromString } from 'node:v8';

/**
 * V8 lets a heap grow to four times what is alive before it collects, and buffers wait for that collection too. A
 * service has a heap for each thread, and each reaches its peak only now and then, so under steady work their sum
 * would climb for hours. This holds for every thread of the process, and sets no limit on what is alive. With
 * much less room than this, a small heap has less left than its young generation holds, and V8 marks without pause.
 */
export function collectSooner(): void {
  setFlagsFromString('--heap-growing-percent=200');
}
