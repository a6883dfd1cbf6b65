import type { Stamp } from './document.js';

/** An outcome keeps its documents' stamps in one flat array, of this many numbers each. */
const STAMP_NUMBERS = 4;

/** Zeros stand for a document that was refused. */
export function pushStamp(stamps: number[], stamp: Stamp | undefined): void {
  stamps.push(stamp?.addedAt ?? 0, stamp?.updatedAt ?? 0, stamp?.version ?? 0, stamp?.expiresAt ?? 0);
}

export function stampAt(stamps: number[] | undefined, index: number): Stamp | undefined {
  const at = STAMP_NUMBERS * index;
  if (!stamps?.[at + 2]) return undefined;
  const stamp: Stamp = { addedAt: stamps[at], updatedAt: stamps[at + 1], version: stamps[at + 2] };
  if (stamps[at + 3] !== 0) stamp.expiresAt = stamps[at + 3];
  return stamp;
}
