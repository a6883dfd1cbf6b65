import type { Catalog } from '@shoal/bus';
import { ShoalError, compareText } from '@shoal/core';

const KIND = 'alias';

export interface Alias {
  alias: string;
  collection: string;
}

/** Of the catalog's settings, as a backup lists them. */
export function isAlias(setting: [key: string, value: unknown]): setting is [string, Alias] {
  return setting[0].includes(`.${KIND}.`);
}

/** Other names for collections. An alias is one catalog key, so it switches in one step. */
export class Aliases {
  private readonly catalog: Catalog;

  constructor(catalog: Catalog) {
    this.catalog = catalog;
  }

  /** The collection that a name stands for, which is the name itself unless it is an alias. */
  resolve(name: string): string {
    return this.catalog.setting<Alias>(KIND, name)?.collection ?? name;
  }

  /** The same, for a name that may have become an alias a moment ago, through another coordinator. */
  async resolveUnknown(name: string): Promise<string> {
    await this.catalog.sync();
    return this.resolve(name);
  }

  /** Whether a name has been switched away from a collection, and that has been deleted. */
  hasLeft(name: string, collection: string): boolean {
    return this.resolve(name) !== collection && !this.catalog.collection(collection);
  }

  /** Runs a read again if one of its collections was replaced and deleted meanwhile, so a switch never shows as no hits. */
  async reading<T>(names: string[], read: () => Promise<T>): Promise<T> {
    for (;;) {
      const collections = names.map((name) => this.resolve(name));
      const running = read();
      await running.catch(() => undefined);
      if (!names.some((name, at) => this.hasLeft(name, collections[at]))) return running;
    }
  }

  async list(): Promise<Alias[]> {
    await this.catalog.sync();
    const aliases = this.catalog.settingsOf<Alias>(KIND).map(([, alias]) => alias);
    return aliases.sort((a, b) => compareText(a.alias, b.alias));
  }

  /** Resolves to the collection that it stood for before. With `expected`, it switches only from that one. */
  async set({ alias, collection }: Alias, expected: string | undefined): Promise<string | undefined> {
    await this.catalog.sync();
    if (this.catalog.collection(alias)) {
      throw new ShoalError(
        'conflict',
        `${JSON.stringify(alias)} is the name of a collection, so it cannot be an alias`,
      );
    }
    if (!this.catalog.collection(collection)) {
      throw new ShoalError('notFound', `there is no collection ${JSON.stringify(collection)}`);
    }
    let previous: string | undefined;
    await this.catalog.changeSetting<Alias>(KIND, alias, (known) => {
      if (known?.collection === collection) {
        previous ??= collection;
        return known;
      }
      previous = known?.collection;
      if (expected === undefined || expected === previous) return { alias, collection };
      const now = previous === undefined ? 'does not exist' : `stands for ${JSON.stringify(previous)}`;
      throw new ShoalError('conflict', `alias ${JSON.stringify(alias)} ${now}`);
    });
    return previous;
  }

  /** False when there was none. */
  async delete(alias: string): Promise<boolean> {
    let found = false;
    await this.catalog.changeSetting<Alias>(KIND, alias, (known) => {
      found ||= known !== undefined;
      return undefined;
    });
    return found;
  }
}
