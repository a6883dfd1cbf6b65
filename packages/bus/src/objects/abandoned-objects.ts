import type { CollectionEntry } from '../catalog/catalog.js';

/** Notes the objects of any collection that a change removes, in the same swap, so that no crash can leave them behind. */
export function notingAbandoned(before: CollectionEntry | undefined, after: CollectionEntry): CollectionEntry {
  const gone = [before?.current, before?.staged].flatMap((collection) => {
    if (collection?.storage?.backend !== 's3') return [];
    const { id, storage } = collection;
    return id === after.current?.id || id === after.staged?.id ? [] : { id, access: storage.access };
  });
  const known = after.abandoned ?? before?.abandoned;
  return gone.length === 0 && known === after.abandoned ? after : { ...after, abandoned: [...(known ?? []), ...gone] };
}
