import type { Command } from 'commander';
import { printStatus } from '../results/status.js';
import { printVerdict } from '../results/verdict.js';
import { oneLine, print } from '../terminal.js';
import { clientCommand, examples, ownOptions, serverOf, wantsJson } from './conventions.js';
import { wholeNumber } from './flag-values.js';
import { argument, toggle } from './inputs.js';
import { addOperation } from './operation-command.js';

export function addClusterCommands(program: Command): void {
  addOperation(program, {
    name: 'status',
    summary: 'show the workers and the collections',
    examples: ['', '--shards'],
    operation: 'describeCluster',
    own: { shards: toggle('--shards', 'show each copy of each shard too') },
    show: (cluster, { shards = false }) => printStatus(cluster, shards),
  });
  clientCommand(program, 'scale')
    .description("set a collection's shards and replicas")
    .argument('<collection>', 'the collection; it is created if need be')
    .option('--shards <n>', 'split it into this many shards; they can only be raised', wholeNumber)
    .option('--replicas <n>', 'keep this many copies of each shard', wholeNumber)
    .addHelpText('after', examples('shoal scale sea --replicas 2', 'shoal scale sea --shards 8'))
    .action(async (collection: string, _options, command: Command) => {
      const { scale } = await import('../commands/scale.js');
      await scale(serverOf(command), collection, ownOptions(command), wantsJson(command));
    });
  clientCommand(program, 'drain')
    .description("move a worker's copies to the others")
    .argument('<worker>', 'its id in `shoal status`, or the start of it')
    .option('--undo', 'let it hold copies again')
    .option('--no-wait', 'do not wait until it is empty')
    .addHelpText('after', examples('shoal drain 3f9a', 'shoal drain 3f9a --undo'))
    .action(async (worker: string, _options, command: Command) => {
      const { drain } = await import('../commands/drain.js');
      await drain(serverOf(command), worker, ownOptions(command), wantsJson(command));
    });
  addOperation(program, {
    name: 'verify',
    summary: 'check each copy of each shard, and compare the copies',
    examples: ['', 'sea --json'],
    operation: 'verifyCluster',
    fields: { collection: argument('[collection]', 'only this collection') },
    show: printVerdict,
    succeeded: ({ ok }) => ok,
  });
}

export function addBackupCommands(program: Command): void {
  addOperation(program, {
    name: 'backup',
    summary: "write every collection to the coordinator's backup folder",
    examples: ['', 'before-upgrade.db'],
    operation: 'backup',
    fields: { to: argument('[file]', 'a name, not a path (default: backup-TIME.db)') },
    show: ({ path }) => print(`Wrote ${oneLine(path)} on the coordinator's machine.`),
  });
  addOperation(program, {
    name: 'restore',
    summary: 'replace every collection with those of a backup',
    examples: ['before-upgrade.db'],
    operation: 'restore',
    fields: {
      from: argument('<file>', "a name in the coordinator's backup folder"),
      accounts: toggle('--accounts', 'replace the users, groups and keys too; keys revoked since then work again'),
    },
    show: ({ restored }) => print(`Restored ${oneLine(restored)}.`),
  });
}
