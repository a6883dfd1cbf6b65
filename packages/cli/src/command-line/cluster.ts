import type { Command } from 'commander';
import { clientCommand, examples, failUnless, ownOptions, serverOf, wantsJson } from './conventions.js';
import { wholeNumber } from './flag-values.js';

export function addClusterCommands(program: Command): void {
  clientCommand(program, 'status')
    .description('show the workers and the collections')
    .option('--shards', 'show each copy of each shard too')
    .addHelpText('after', examples('shoal status', 'shoal status --shards'))
    .action(async ({ shards = false }: { shards?: boolean }, command: Command) => {
      const { status } = await import('../commands/status.js');
      await status(serverOf(command), shards, wantsJson(command));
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
  clientCommand(program, 'verify')
    .description("check each copy's documents, postings and vectors, and compare the copies")
    .argument('[collection]', 'only this collection')
    .addHelpText('after', examples('shoal verify', 'shoal verify sea --json'))
    .action(async (collection: string | undefined, _options, command: Command) => {
      const { verify } = await import('../commands/verify.js');
      failUnless(await verify(serverOf(command), collection, wantsJson(command)));
    });
}

export function addBackupCommands(program: Command): void {
  clientCommand(program, 'backup')
    .description("write every collection to a file in the coordinator's backup folder")
    .argument('[file]', 'a name, not a path (default: backup-TIME.db)')
    .addHelpText('after', examples('shoal backup', 'shoal backup before-upgrade.db'))
    .action(async (file: string | undefined, _options, command: Command) => {
      const { backup } = await import('../commands/backups.js');
      await backup(serverOf(command), file, wantsJson(command));
    });
  clientCommand(program, 'restore')
    .description('replace every collection with those of a backup')
    .argument('<file>', "a name in the coordinator's backup folder")
    .option('--accounts', 'replace the users, groups and keys too; keys revoked since then work again')
    .addHelpText('after', examples('shoal restore before-upgrade.db'))
    .action(async (file: string, { accounts }: { accounts?: boolean }, command: Command) => {
      const { restore } = await import('../commands/backups.js');
      await restore(serverOf(command), { from: file, accounts }, wantsJson(command));
    });
}
