import { Thesaurus, type Language } from '@shoal/analysis';
import type { Catalog } from '@shoal/bus';
import { LIMITS, ShoalError, encode, pastLimit } from '@shoal/core';

const SETTING = 'words';

/** A collection's synonyms and own stop words. They apply to queries, so a change needs no reindex. */
export interface WordLists {
  synonyms: [term: string, synonyms: string[]][];
  stopWords: string[];
}

const NONE: WordLists = { synonyms: [], stopWords: [] };

/** The catalog gives a new object for each change, so an entry here never goes stale. */
const analysed = new WeakMap<WordLists, Map<string, Thesaurus>>();

export function wordListsOf(catalog: Catalog, collection: string): WordLists {
  return catalog.setting<WordLists>(SETTING, collection) ?? NONE;
}

/** `change` may run again, also on its own result. */
export async function changeWordLists(
  catalog: Catalog,
  collection: string,
  change: (lists: WordLists) => WordLists,
): Promise<void> {
  await catalog.changeSetting<WordLists>(SETTING, collection, (known) => {
    const lists = change(known ?? NONE);
    const bytes = encode(lists).length;
    if (bytes > LIMITS.wordListBytes) {
      throw new ShoalError(
        'tooLarge',
        pastLimit("the size of the collection's synonyms and stop words", bytes, 'wordListBytes'),
      );
    }
    return lists.synonyms.length + lists.stopWords.length > 0 ? lists : undefined;
  });
}

export function thesaurusOf(lists: WordLists, language: Language, stemming: boolean): Thesaurus {
  const known = analysed.get(lists) ?? new Map<string, Thesaurus>();
  const name = `${language.code} ${stemming}`;
  const thesaurus = known.get(name) ?? new Thesaurus(lists, language, stemming);
  analysed.set(lists, known.set(name, thesaurus));
  return thesaurus;
}
