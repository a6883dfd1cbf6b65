import { newId, type Catalog } from '@shoal/bus';
import { FORMAT_VERSIONS, checkFormat } from '@shoal/core';
import type { RouterEntry } from './router.js';

const SETTING = 'router';
const VERSIONS = '\0router/';

export type RouterChange = Omit<RouterEntry, 'format' | 'revision' | 'updatedAt'>;

/** The hidden collection that holds a version. */
export function collectionOfVersion(id: string): string {
  return VERSIONS + id;
}

export function versionInCollection(name: string): string | undefined {
  return name.startsWith(VERSIONS) ? name.slice(VERSIONS.length) : undefined;
}

export function routerEntry(catalog: Catalog, name: string): RouterEntry | undefined {
  const entry = catalog.setting<RouterEntry>(SETTING, name);
  if (entry) checkFormat('router', entry.format, `router ${JSON.stringify(name)}`);
  return entry;
}

export function routerEntries(catalog: Catalog): [name: string, entry: RouterEntry][] {
  return catalog.settingsOf<RouterEntry>(SETTING);
}

/** The ids of the versions that routers have now. These are whole; any other is being written, or is left over. */
export function versionsInUse(catalog: Catalog): Set<string> {
  return new Set(routerEntries(catalog).map(([, { version }]) => version.id));
}

/**
 * Every collection's name, with routers' versions last. It ends at a moment when each version in use has been given, so
 * settings that are read at that moment name no version that the backup lacks or holds only a part of.
 */
export function* collectionsToBackUp(catalog: Catalog): Iterable<string> {
  yield* catalog.collections().flatMap(({ name }) => (versionInCollection(name) ? [] : name));
  for (const given = new Set<string>(); ;) {
    const id = [...versionsInUse(catalog)].find((each) => !given.has(each));
    if (!id) return;
    given.add(id);
    yield collectionOfVersion(id);
  }
}

/** `change` may run several times, and may throw to leave the router as it is. */
export async function changeRouter(
  catalog: Catalog,
  name: string,
  change: (known: RouterEntry | undefined) => RouterChange,
): Promise<RouterEntry> {
  const stamp = { format: FORMAT_VERSIONS.router, revision: newId(), updatedAt: Math.floor(Date.now() / 1000) };
  const entry = await catalog.changeSetting<RouterEntry>(SETTING, name, (known) =>
    known?.revision === stamp.revision ? known : { ...change(known), ...stamp },
  );
  return entry as RouterEntry;
}

/** Resolves to what was removed. */
export async function removeRouter(catalog: Catalog, name: string): Promise<RouterEntry | undefined> {
  let removed: RouterEntry | undefined;
  await catalog.changeSetting<RouterEntry>(SETTING, name, (known) => void (removed = known ?? removed));
  return removed;
}
