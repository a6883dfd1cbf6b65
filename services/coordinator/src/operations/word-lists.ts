import { ENGLISH, languageOf, tokensOf } from '@shoal/analysis';
import { compareText } from '@shoal/core';
import { z } from 'zod';
import { changeWordLists, wordListsOf } from '../search/word-lists.js';
import { readOn, writeOn } from './access-rules.js';
import { collectionName, reading, requiredText, text } from './fields.js';
import { defineOperation } from './operation.js';
import { EMPTY } from './parse-input.js';
import { missingRequired } from './search-fields.js';

function tidy(entry: string): string {
  return entry.toWellFormed().trim().replace(/\s+/g, ' ').toLowerCase();
}

const term = reading(requiredText('keyBytes'), (value, refuse) => tidy(value) || refuse(EMPTY));

const entries = reading(z.array(z.unknown()), (list, refuse) => {
  if (!list.every((each) => typeof each === 'string')) return refuse('% must be an array of strings');
  const kept = [...new Set(list.map(tidy))].filter((each) => each !== '');
  return kept.length > 0 ? kept : refuse(EMPTY);
});

export const setSynonyms = defineOperation({
  summary: 'Sets the synonyms of a term.',
  access: writeOn('collection'),
  input: z.object({ collection: collectionName, term, synonyms: entries }),
  missing: missingRequired,
  async run({ cluster }, { collection, term, synonyms }) {
    await changeWordLists(cluster.catalog, collection, (lists) => {
      const others = lists.synonyms.filter(([each]) => each !== term);
      others.push([term, synonyms]);
      return { ...lists, synonyms: others.sort(([a], [b]) => compareText(a, b)) };
    });
    return { status: 'ok' };
  },
});

export const deleteSynonyms = defineOperation({
  summary: 'Removes the synonyms of a term.',
  access: writeOn('collection'),
  input: z.object({ collection: collectionName, term }),
  missing: missingRequired,
  async run({ cluster }, { collection, term }) {
    await changeWordLists(cluster.catalog, collection, (lists) => {
      return { ...lists, synonyms: lists.synonyms.filter(([each]) => each !== term) };
    });
    return { status: 'ok' };
  },
});

export const listSynonyms = defineOperation({
  summary: "Lists a collection's synonyms.",
  access: readOn('collection'),
  input: z.object({ collection: collectionName }),
  missing: () => 'missing collection',
  async run({ cluster: { catalog } }, { collection }) {
    await catalog.sync();
    const groups = wordListsOf(catalog, collection).synonyms;
    const entries = groups.map(([term, synonyms]) => ({ term, synonyms }));
    return { collection, synonyms: Object.fromEntries(groups), entries, total: entries.length };
  },
});

const lang = text('langBytes').optional();

/** Queries are compared token by token, so an entry of several would never apply. */
function isOneWord(entry: string): boolean {
  return (
    /^[\p{L}\p{N}\p{M}]+$/u.test(entry) && tokensOf(entry, ENGLISH, 'query').every(({ position }) => position === 0)
  );
}

export const addStopWords = defineOperation({
  summary: 'Adds stop words to a collection.',
  access: writeOn('collection'),
  input: z.object({ collection: collectionName, words: entries }),
  missing: missingRequired,
  async run({ cluster }, { collection, words }) {
    const kept = words.filter(isOneWord);
    await changeWordLists(cluster.catalog, collection, (lists) => {
      return { ...lists, stopWords: [...new Set([...lists.stopWords, ...kept])].sort(compareText) };
    });
    const errors = words.flatMap((word) =>
      isOneWord(word) ? [] : `${word.slice(0, 100)}: a stop word must be one word`,
    );
    return { status: 'ok', added: kept.length, errors: errors.length > 0 ? errors : undefined };
  },
});

export const deleteStopWords = defineOperation({
  summary: "Removes stop words of a collection's own.",
  access: writeOn('collection'),
  input: z.object({ collection: collectionName, words: entries, lang }),
  missing: missingRequired,
  async run({ cluster: { catalog }, settings }, { collection, words, lang }) {
    await catalog.sync();
    const own = new Set(wordListsOf(catalog, collection).stopWords);
    const unwanted = new Set(words);
    await changeWordLists(catalog, collection, (lists) => {
      return { ...lists, stopWords: lists.stopWords.filter((word) => !unwanted.has(word)) };
    });
    const { stopWords, name } = languageOf({ lang, fallbackLang: settings.ftsDefaultLang });
    const errors = words.flatMap((word) =>
      stopWords.has(word) ? `${word}: cannot delete a default stop word of ${name}` : [],
    );
    const deleted = words.filter((word) => own.has(word)).length;
    return { status: 'ok', deleted, errors: errors.length > 0 ? errors : undefined };
  },
});

export const listStopWords = defineOperation({
  summary: 'Lists the stop words of a collection and a language.',
  access: readOn('collection'),
  input: z.object({ collection: collectionName, lang }),
  missing: () => 'missing collection',
  async run({ cluster: { catalog }, settings }, { collection, lang }) {
    await catalog.sync();
    const { code, stopWords } = languageOf({ lang, fallbackLang: settings.ftsDefaultLang });
    const custom = wordListsOf(catalog, collection).stopWords.filter((word) => !stopWords.has(word));
    const entries = [...custom, ...[...stopWords].sort(compareText)].map((word) => {
      return { word, isDefault: stopWords.has(word) };
    });
    return { collection, lang: code, entries, total: entries.length, defaults: stopWords.size, custom: custom.length };
  },
});
