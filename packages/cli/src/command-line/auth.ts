import { InvalidArgumentError, type Command } from 'commander';
import { clientCommand, examples, ownOptions, serverOf, wantsJson } from './conventions.js';

function unixTime(text: string): number {
  if (/^\d+$/.test(text)) return Number(text);
  const ms = /^\d{4}-\d\d-\d\d/.test(text) ? Date.parse(text) : NaN;
  if (Number.isNaN(ms)) throw new InvalidArgumentError('It must be Unix seconds, or a date such as 2030-01-31.');
  return Math.floor(ms / 1000);
}

export function addAuthCommands(program: Command): void {
  clientCommand(program, 'login')
    .description('print a token for a user')
    .argument('<user>', "the user's name")
    .argument('[password]', 'without it, it is read from standard input, which `ps` does not show')
    .addHelpText('after', examples('export SHOAL_TOKEN=$(shoal login admin)'))
    .action(async (user: string, password: string | undefined, _options, command: Command) => {
      const { login } = await import('../commands/auth.js');
      await login(serverOf(command), user, password, wantsJson(command));
    });

  const keys = clientCommand(program, 'api-key')
    .description('create, list and delete your API keys; it needs a token')
    .addHelpText('after', examples('shoal api-key create -d "nightly import"', 'shoal api-key list'));
  clientCommand(keys, 'create')
    .description('print a new key, which has your rights')
    .option('-d, --description <text>', 'what it is for')
    .option('-e, --expires-at <time>', 'Unix seconds, or a date (default: never)', unixTime)
    .addHelpText('after', examples('shoal api-key create -d "nightly import" -e 2030-01-31'))
    .action(async (_options, command: Command) => {
      const { createApiKey } = await import('../commands/auth.js');
      await createApiKey(serverOf(command, 'token'), ownOptions(command), wantsJson(command));
    });
  clientCommand(keys, 'list')
    .description('show the hashes of your keys')
    .addHelpText('after', examples('shoal api-key list'))
    .action(async (_options, command: Command) => {
      const { listApiKeys } = await import('../commands/auth.js');
      await listApiKeys(serverOf(command, 'token'), wantsJson(command));
    });
  clientCommand(keys, 'delete')
    .description('revoke a key')
    .argument('<hash>', 'its hash in `shoal api-key list`')
    .addHelpText('after', examples('shoal api-key delete HASH'))
    .action(async (hash: string, _options, command: Command) => {
      const { deleteApiKey } = await import('../commands/auth.js');
      await deleteApiKey(serverOf(command, 'token'), hash, wantsJson(command));
    });
}
