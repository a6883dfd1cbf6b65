import { newId, type Catalog } from '../catalog/catalog.js';

const [KIND, NAME] = ['object-holds', 'all'];
/** A holder that dies delays the removal of objects by this much. */
const HOLD_MS = 5 * 60 * 1000;

type Holds = [holder: string, until: number][];

function current(holds: Holds | undefined): Holds {
  return holds?.filter(([, until]) => until > Date.now()) ?? [];
}

/** Keeps every object that is in use when `work` begins until it ends, for work on a snapshot that may last hours. */
export async function holdingObjects<T>(catalog: Catalog, work: () => Promise<T>): Promise<T> {
  await catalog.sync();
  if (!catalog.collections().some(({ storage }) => storage?.backend === 's3')) return work();
  const holder = newId();
  const hold = (until: number): Promise<unknown> =>
    catalog.changeSetting<Holds>(KIND, NAME, (known) => {
      const holds = current([...(known ?? []).filter(([other]) => other !== holder), [holder, until]]);
      return holds.length > 0 ? holds : undefined;
    });
  await hold(Date.now() + HOLD_MS);
  const renewal = setInterval(() => void hold(Date.now() + HOLD_MS).catch(() => {}), HOLD_MS / 10);
  try {
    return await work();
  } finally {
    clearInterval(renewal);
    await hold(0).catch(() => {});
  }
}

/** A hold that begins after this call cannot need an object that was out of use before it. */
export async function areObjectsHeld(catalog: Catalog): Promise<boolean> {
  await catalog.sync();
  return current(catalog.setting<Holds>(KIND, NAME)).length > 0;
}

/** A hold is no part of what a backup saves. */
export function isHold([key]: [key: string, value: unknown]): boolean {
  return key.includes(`.${KIND}.`);
}
