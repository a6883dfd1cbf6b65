import type { OwnerFilter } from '@shoal/vector';

/** Past this many bits for each match, a hash set is the smaller. */
const SPARSE = 1024;

/** The documents that a filter matched, as the vector indexes ask about them. `serials` ascend. */
export function serialFilter(serials: number[], total: number): OwnerFilter {
  const first = serials.at(0) ?? 0;
  const span = (serials.at(-1) ?? 0) - first + 1;
  const filter = { size: serials.length, total, owners: (): number[] => serials };
  if (span > Math.min(SPARSE * serials.length, 2 ** 31)) {
    const set = new Set(serials);
    return { ...filter, has: (serial) => set.has(serial) };
  }
  const bits = new Uint8Array(Math.ceil(span / 8));
  for (const serial of serials) bits[(serial - first) >>> 3] |= 1 << ((serial - first) & 7);
  const has = (serial: number): boolean => {
    const offset = serial - first;
    return offset >= 0 && offset < span && (bits[offset >>> 3] & (1 << (offset & 7))) !== 0;
  };
  return { ...filter, has };
}
