import { ENGLISH } from '@shoal/analysis';
import t from 'tap';
import { routeTerms } from '../dist/routing/route-terms.js';
import { collectionOfVersion, collectionsToBackUp } from '../dist/routing/router-catalog.js';
import { VersionStore } from '../dist/routing/version-store.js';

const HOUR = 3_600_000;

/** A catalog with one user's collection, these versions, and one router. */
function catalogOf(state) {
  const collections = () => ['notes', ...state.versions.map(collectionOfVersion)].map((name) => ({ name }));
  return {
    sync: async () => undefined,
    collections,
    collection: (name) => collections().find((each) => each.name === name),
    settingsOf: () => [['support', { version: { id: state.inUse } }]],
    restore: () => state.restore,
  };
}

t.test('a backup holds the version that a router has at its end, and none that is being written', async (t) => {
  const state = { versions: ['old', 'unfinished'], inUse: 'old' };
  const names = [];
  for (const name of collectionsToBackUp(catalogOf(state))) if (names.push(name) === 2) state.inUse = 'new';
  t.strictSame(names, ['notes', ...['old', 'new'].map(collectionOfVersion)]);
});

t.test(
  'a version that a dead coordinator left is swept, but not one that is used, young or being restored',
  async (t) => {
    const state = { versions: ['0-used', '0-left', `${2 * HOUR}-young`], inUse: '0-used', restore: {} };
    const dropped = [];
    const collections = { drop: async ({ name }) => dropped.push(name) };
    const store = new VersionStore({ cluster: { catalog: catalogOf(state) }, collections });
    await store.sweep(2.5 * HOUR);
    t.strictSame(dropped, []);
    state.restore = undefined;
    await store.sweep(2.5 * HOUR);
    t.strictSame(dropped, [collectionOfVersion('0-left')]);
  },
);

t.test("a route's terms are stems, with the stop words in their places", async (t) => {
  t.strictSame(routeTerms('No, it is NOT working at', ENGLISH), ['no', 'it', 'is', 'not', 'work', 'at']);
});
