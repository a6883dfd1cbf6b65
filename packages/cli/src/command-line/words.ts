import type { Command } from 'commander';
import { counted, note, oneLine, print, printTable } from '../terminal.js';
import { COLLECTION, argument, flag } from './inputs.js';
import { addOperation, describedCommand } from './operation-command.js';

function printChanged(verb: string, count: number, errors: string[] = []): void {
  for (const error of errors) note(`error: ${error}`);
  print(`${verb} ${counted(count, 'stop word')}.`);
}

function addSynonymCommands(program: Command): void {
  const group = describedCommand(program, {
    name: 'synonym',
    summary: 'let a word of a query match others',
    examples: ['set blog car automobile vehicle', 'list blog'],
  });
  const fields = { collection: COLLECTION, term: argument('<term>', 'the word') };
  addOperation(group, {
    name: 'set',
    summary: "set a word's synonyms",
    examples: ['blog car automobile vehicle'],
    operation: 'setSynonyms',
    fields: { ...fields, synonyms: argument('<synonyms...>', 'the words that it matches too') },
    show: (_, { fields: { term } }) => print(`Set the synonyms of ${oneLine(term)}.`),
  });
  addOperation(group, {
    name: 'list',
    summary: "list a collection's synonyms",
    examples: ['blog'],
    operation: 'listSynonyms',
    fields: { collection: COLLECTION },
    show: ({ entries }) =>
      printTable(
        ['TERM', 'SYNONYMS'],
        entries.map(({ term, synonyms }) => [term, synonyms.join(', ')]),
        'No synonyms.',
      ),
  });
  addOperation(group, {
    name: 'delete',
    summary: "delete a word's synonyms",
    examples: ['blog car'],
    operation: 'deleteSynonyms',
    fields,
    show: (_, { fields: { term } }) => print(`Deleted the synonyms of ${oneLine(term)}.`),
  });
}

function addStopWordCommands(program: Command): void {
  const group = describedCommand(program, {
    name: 'stopword',
    summary: 'choose words that searches leave out',
    examples: ['add blog acme', 'list blog'],
  });
  const fields = { collection: COLLECTION, words: argument('<words...>', 'the words') };
  addOperation(group, {
    name: 'add',
    summary: 'add stop words',
    examples: ['blog acme inc'],
    operation: 'addStopWords',
    fields,
    show: ({ added, errors }) => printChanged('Added', added, errors),
    succeeded: ({ errors }) => !errors?.length,
  });
  addOperation(group, {
    name: 'list',
    summary: "list a collection's stop words, and its language's",
    examples: ['blog --lang de'],
    operation: 'listStopWords',
    fields: { collection: COLLECTION, lang: flag('--lang <code>', 'the language') },
    show: ({ entries }) =>
      printTable(
        ['WORD', 'BUILT IN'],
        entries.map(({ word, isDefault }) => [word, isDefault]),
        'No stop words.',
      ),
  });
  addOperation(group, {
    name: 'delete',
    summary: 'delete stop words that were added',
    examples: ['blog acme'],
    operation: 'deleteStopWords',
    fields,
    show: ({ deleted, errors }) => printChanged('Deleted', deleted, errors),
    succeeded: ({ errors }) => !errors?.length,
  });
}

export function addWordCommands(program: Command): void {
  addSynonymCommands(program);
  addStopWordCommands(program);
  addOperation(program, {
    name: 'fts-reindex',
    summary: "index a collection's text again",
    examples: ['blog'],
    operation: 'reindexText',
    fields: { collection: COLLECTION },
    show: ({ reindexed }) => print(`Indexed ${counted(reindexed, 'document')}.`),
  });
  addOperation(program, {
    name: 'fts-languages',
    summary: 'list the languages that have a stemmer',
    examples: [''],
    operation: 'listLanguages',
    show: ({ languages, defaultLang }) =>
      printTable(
        ['CODE', 'LANGUAGE'],
        languages.map(({ code, name }) => [code, code === defaultLang ? `${name} (default)` : name]),
      ),
  });
}
