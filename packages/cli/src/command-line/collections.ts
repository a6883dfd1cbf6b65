import type { Command } from 'commander';
import { printDocuments } from '../results/documents.js';
import { counted, describeBytes, oneLine, print, printFields, printTable } from '../terminal.js';
import { variables, wholeNumber } from './flag-values.js';
import { COLLECTION, CONTENT, argument, flag } from './inputs.js';
import { addOperation, describedCommand } from './operation-command.js';

export function addStats(program: Command): void {
  addOperation(program, {
    name: 'stats',
    summary: 'count the documents of each collection',
    examples: [''],
    operation: 'stats',
    show({ collections, totalDocuments, totalRevisions, databaseSize, mode, uptime }) {
      const rows = collections.map((each) => [
        each.name,
        each.documentCount,
        each.revisionCount,
        each.shards,
        each.description ?? '',
      ]);
      printTable(['COLLECTION', 'DOCUMENTS', 'REVISIONS', 'SHARDS', 'DESCRIPTION'], rows, 'No collections.');
      const totals = `${counted(totalDocuments, 'document')} and ${counted(totalRevisions, 'revision')}`;
      print(`\n${totals} in ${describeBytes(databaseSize)}; mode ${mode}, up for ${uptime}.`);
    },
  });
}

export function addCollectionCommands(program: Command): void {
  const group = describedCommand(program, {
    name: 'collection',
    summary: 'describe, check and delete collections',
    examples: ['set blog --description "Our posts"', 'delete drafts'],
  });
  addOperation(group, {
    name: 'list',
    summary: 'list those that have attributes; `shoal stats` lists all',
    examples: [''],
    operation: 'listCollectionConfigs',
    show({ configs }) {
      if (configs.length === 0) print('No collection has attributes.');
      else printFields(Object.fromEntries(configs.map(({ collection, config }) => [collection, config])));
    },
  });
  addOperation(group, {
    name: 'get',
    summary: "show a collection's attributes",
    examples: ['blog'],
    operation: 'getCollectionConfig',
    fields: { collection: COLLECTION },
    show: ({ collection, config }) => printFields({ collection, ...config }),
  });
  addOperation(group, {
    name: 'set',
    summary: 'make or configure a collection; description, type, icon, color and meta are replaced together',
    examples: ['blog --description "Our posts" --shards 8', `big --fields '{"vectorIndex": {"algorithm": "ivf"}}'`],
    operation: 'setCollectionConfig',
    fields: {
      collection: COLLECTION,
      description: flag('-d, --description <text>', 'what it holds'),
      type: flag('--type <name>', 'its kind'),
      icon: flag('--icon <text>', 'its icon'),
      color: flag('--color <color>', 'its colour'),
      customMeta: flag('-m, --meta <pairs>', 'attributes of your own, as key=value,...', variables),
      shards: flag('--shards <n>', 'how many shards; they can only be raised', wholeNumber),
      replicas: flag('--replicas <n>', 'how many copies of each', wholeNumber),
      storageBackend: flag('--storage <name>', 'lmdb, memory or s3'),
      quantization: flag('--quantization <name>', 'of its vectors: float32, int8 or int4'),
    },
    show: ({ collection }) => print(`Set the attributes of ${oneLine(collection)}.`),
  });
  addOperation(group, {
    name: 'unset',
    summary: "remove a collection's description, and keep its documents",
    examples: ['blog'],
    operation: 'deleteCollectionConfig',
    fields: { collection: COLLECTION },
    show: ({ collection }) => print(`Removed the description of ${oneLine(collection)}.`),
  });
  addOperation(group, {
    name: 'checksum',
    summary: 'print a value that changes when a document does',
    examples: ['blog'],
    operation: 'getChecksum',
    fields: { collection: COLLECTION },
    show: ({ checksum }) => print(checksum),
  });
  const hash = argument('<hash>', 'the SHA-256 of the text');
  addOperation(group, {
    name: 'find-hash',
    summary: 'list the documents with a given text',
    examples: ['blog HASH'],
    operation: 'findByHash',
    fields: {
      collection: COLLECTION,
      hash,
      limit: flag('-l, --limit <n>', 'how many', wholeNumber),
      includeContent: CONTENT,
    },
    show: ({ documents, total }) => printDocuments(documents, total),
  });
  addOperation(group, {
    name: 'delete-hash',
    summary: 'delete the documents with a given text',
    examples: ['blog HASH'],
    operation: 'deleteByHash',
    fields: { collection: COLLECTION, hash },
    show: ({ deleted }) => print(`Deleted ${counted(deleted, 'document')}.`),
  });
  addOperation(group, {
    name: 'delete',
    summary: 'delete a collection with all its documents',
    examples: ['drafts'],
    operation: 'deleteCollection',
    fields: { collection: argument('<collection>', 'the collection') },
    show: ({ collection, deletedCount }) =>
      print(`Deleted ${oneLine(collection)}, with ${counted(deletedCount, 'document')}.`),
  });
}

export function addAliasCommands(program: Command): void {
  const group = describedCommand(program, {
    name: 'alias',
    summary: 'give a collection another name, or switch that name',
    examples: ['set blog blog-v2', 'list'],
  });
  const alias = argument('<alias>', 'the other name');
  addOperation(group, {
    name: 'set',
    summary: 'point an alias at a collection',
    examples: ['blog blog-v2 --if-collection blog-v1'],
    operation: 'setAlias',
    fields: {
      alias,
      collection: argument('<collection>', 'the collection'),
      ifCollection: flag('--if-collection <name>', 'fail unless it points at this one now'),
    },
    show: ({ alias, collection, previous }) =>
      print(oneLine(`${alias} points at ${collection}${previous ? `, in place of ${previous}` : ''}.`)),
  });
  addOperation(group, {
    name: 'list',
    summary: 'list the aliases',
    examples: [''],
    operation: 'listAliases',
    show: ({ aliases }) =>
      printTable(
        ['ALIAS', 'COLLECTION'],
        aliases.map(({ alias, collection }) => [alias, collection]),
        'No aliases.',
      ),
  });
  addOperation(group, {
    name: 'delete',
    summary: 'delete an alias, and keep its collection',
    examples: ['blog'],
    operation: 'deleteAlias',
    fields: { alias },
    show: ({ alias }) => print(`Deleted the alias ${oneLine(alias)}.`),
  });
}
