import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';

const SHARED_AS = 'shoal.limits';

/**
 * Gives `values` the figures of `defaults`, in memory that every thread started later shares without being told. So
 * one `set` on any thread reaches the whole process. It puts the figures that it is not given back to their defaults.
 */
export function shareAcrossThreads<Name extends string>(
  defaults: Record<Name, number>,
): { values: Readonly<Record<Name, number>>; set: (chosen: Partial<Record<Name, number>>) => void } {
  const names = Object.keys(defaults) as Name[];
  const inherited = getEnvironmentData(SHARED_AS) as SharedArrayBuffer | undefined;
  const memory = inherited ?? new SharedArrayBuffer(Float64Array.BYTES_PER_ELEMENT * names.length);
  const slots = new Float64Array(memory);
  const set = (chosen: Partial<Record<Name, number>>): void =>
    slots.set(names.map((name) => chosen[name] ?? defaults[name]));
  if (!inherited) {
    set({});
    setEnvironmentData(SHARED_AS, memory);
  }
  const values = {} as Record<Name, number>;
  names.forEach((name, slot) => Object.defineProperty(values, name, { enumerable: true, get: () => slots[slot] }));
  return { values, set };
}
