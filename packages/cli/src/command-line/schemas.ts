import type { Command } from 'commander';
import { oneLine, print, printJson, printTable } from '../terminal.js';
import { AS_JSON, argumentOrFlag, jsonObject } from './inputs.js';
import { addOperation, describedCommand } from './operation-command.js';

const collection = argumentOrFlag('collection', '-c, --collection <name>', 'the collection');

export function addSchemaCommands(program: Command): void {
  const group = describedCommand(program, {
    name: 'schema',
    summary: "set the rules for a collection's metadata",
    examples: [`set blog '{"required": ["author"]}'`, 'get blog'],
  });
  addOperation(group, {
    name: 'set',
    summary: 'set the schema that new writes must pass',
    examples: [`blog '{"required": ["author"]}'`, '-c blog --schema @schema.json'],
    operation: 'setSchema',
    fields: {
      collection,
      schema: jsonObject(argumentOrFlag('schema', '--schema <json>', `the schema, ${AS_JSON}`), 'the schema'),
    },
    show: (reply) => print(`Set the schema of ${oneLine(reply.collection)}.`),
  });
  addOperation(group, {
    name: 'get',
    summary: 'print a schema',
    examples: ['blog'],
    operation: 'getSchema',
    fields: { collection },
    show: (reply) => (reply.enabled ? printJson(reply.schema) : print(`${oneLine(reply.collection)} has no schema.`)),
  });
  addOperation(group, {
    name: 'delete',
    summary: 'delete a schema',
    examples: ['blog'],
    operation: 'deleteSchema',
    fields: { collection },
    show: (reply) => print(`${oneLine(reply.collection)} now has no schema.`),
  });
  addOperation(group, {
    name: 'list',
    summary: 'list the schemas',
    examples: [''],
    operation: 'listSchemas',
    show: ({ schemas }) =>
      printTable(
        ['COLLECTION', 'SCHEMA'],
        schemas.map((each) => [each.collection, JSON.stringify(each.schema)]),
        'No schemas.',
      ),
  });
  addOperation(program, {
    name: 'validate',
    summary: "check metadata against a collection's schema",
    examples: [`blog '{"author": ["ann"]}'`, '-c blog -m @meta.json'],
    operation: 'validateMeta',
    fields: {
      collection,
      meta: jsonObject(argumentOrFlag('metadata', '-m, --meta <json>', `the metadata, ${AS_JSON}`), 'the metadata'),
    },
    show: ({ valid, errors }) =>
      print(valid ? 'The metadata is valid.' : ['The metadata fails the schema:', ...errors.map(oneLine)].join('\n  ')),
    // mddb-cli ends with 0 either way, so its scripts read `valid` from the JSON, perhaps under `set -e`.
    succeeded: ({ valid }, json) => valid || json,
  });
}
