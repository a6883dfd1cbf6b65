import type { Replies } from '@shoal/client';
import type { Command } from 'commander';
import { counted, note, oneLine, print, printFields, printTable, showTime, warn } from '../terminal.js';
import { wholeNumber } from './flag-values.js';
import { COLLECTION, argument, flag, toggle } from './inputs.js';
import { addOperation, describedCommand } from './operation-command.js';

function printVectorStats({ enabled, provider, model, dimensions, collections }: Replies['vectorStats']): void {
  print(enabled ? oneLine(`Embedding with ${model} (${provider}), in ${dimensions} dimensions.`) : 'Embedding is off.');
  const rows = Object.entries(collections).map(([name, stats]) => {
    for (const error of [stats.error, stats.reindex_error]) if (error) warn(`${name}: ${error}`);
    const indexes = stats.indexes.map(({ algorithm, state }) => `${algorithm} (${state})`).join(', ');
    const { total_documents, embedded_documents, pending_documents, failed_documents, total_chunks } = stats;
    return [name, total_documents, embedded_documents, pending_documents, failed_documents, total_chunks, indexes];
  });
  print('');
  printTable(
    ['COLLECTION', 'DOCUMENTS', 'EMBEDDED', 'PENDING', 'FAILED', 'CHUNKS', 'INDEXES'],
    rows,
    'No collections.',
  );
}

function printConfig(config: Replies['getEmbeddingConfig']): void {
  printFields({ ...config, createdAt: showTime(config.createdAt) });
}

export function addEmbeddingCommands(program: Command): void {
  addOperation(program, {
    name: 'vector-stats',
    summary: 'show how much of each collection is embedded',
    examples: [''],
    operation: 'vectorStats',
    show: printVectorStats,
  });
  addOperation(program, {
    name: 'vector-reindex',
    summary: 'embed what is missing, or everything again',
    examples: ['blog', 'blog --config-id large --background'],
    operation: 'reindexVectors',
    fields: {
      collection: COLLECTION,
      force: toggle('--force', 'embed every document again'),
      configId: flag('--config-id <id>', 'move to the model of this `shoal embedding-config`'),
      background: toggle('--background', 'start a job, and do not wait for it'),
    },
    show(reply) {
      if ('jobId' in reply) return print(`Started: \`shoal job get ${oneLine(reply.jobId)}\` shows how far it is.`);
      for (const error of reply.errors) note(`error: ${error}`);
      print(`Embedded ${counted(reply.embedded, 'document')}; ${reply.skipped} skipped, ${reply.failed} failed.`);
    },
    succeeded: (reply) => 'jobId' in reply || reply.failed === 0,
  });
  addConfigCommands(program);
}

function addConfigCommands(program: Command): void {
  const group = describedCommand(program, {
    name: 'embedding-config',
    summary: 'choose the models that embed',
    examples: ['create --name nomic --provider ollama --model nomic-embed-text', 'list'],
  });
  const id = argument('<id>', 'its id in `shoal embedding-config list`');
  const fields = {
    name: flag('--name <name>', 'what to call it'),
    provider: flag('--provider <name>', 'local, openai, voyage or ollama'),
    model: flag('--model <name>', "the provider's name for the model"),
    dimensions: flag('--dimensions <n>', 'the length of its vectors', wholeNumber),
    apiUrl: flag('--url <url>', "the provider's address"),
    isDefault: toggle('--default', 'use it for new collections'),
  };
  addOperation(group, {
    name: 'create',
    summary: "add a model; give a provider's apiKey in --fields, which can read it from a file",
    examples: ['--name large --provider openai --model text-embedding-3-large --fields @key.json'],
    operation: 'createEmbeddingConfig',
    fields: { id: flag('--id <id>', 'an id of your own'), ...fields },
    show: printConfig,
  });
  addOperation(group, {
    name: 'list',
    summary: 'list the models',
    examples: [''],
    operation: 'listEmbeddingConfigs',
    show({ configs }) {
      const rows = configs.map((each) => [
        each.id,
        each.name,
        each.provider,
        each.model,
        each.dimensions,
        each.isDefault,
      ]);
      printTable(['ID', 'NAME', 'PROVIDER', 'MODEL', 'DIMENSIONS', 'DEFAULT'], rows, 'No models have been added.');
    },
  });
  addOperation(group, {
    name: 'get',
    summary: 'show a model',
    examples: ['ID'],
    operation: 'getEmbeddingConfig',
    fields: { id },
    show: printConfig,
  });
  addOperation(group, {
    name: 'update',
    summary: "change a model's fields",
    examples: ['ID --url http://gpu:11434'],
    operation: 'updateEmbeddingConfig',
    fields: { id, ...fields },
    show: printConfig,
  });
  addOperation(group, {
    name: 'set-default',
    summary: 'make a model the default',
    examples: ['ID'],
    operation: 'setDefaultEmbeddingConfig',
    fields: { id },
    show: () => print('It is the default now.'),
  });
  addOperation(group, {
    name: 'delete',
    summary: 'delete a model',
    examples: ['ID'],
    operation: 'deleteEmbeddingConfig',
    fields: { id },
    show: () => print('It is deleted.'),
  });
}
