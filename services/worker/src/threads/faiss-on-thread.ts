import { loadFaiss, type Faiss } from '@shoal/vector';
import { workerData } from 'piscina';

export interface FaissSetting {
  /** Undefined where faiss could not be had. */
  addon: string | undefined;
  lock: SharedArrayBuffer;
}

let loaded: Faiss | undefined;

/** For a thread whose `workerData` is a FaissSetting. */
export function faissOnThisThread(): Faiss | undefined {
  const { addon, lock } = workerData as FaissSetting;
  return addon === undefined ? undefined : (loaded ??= loadFaiss(addon, lock));
}
