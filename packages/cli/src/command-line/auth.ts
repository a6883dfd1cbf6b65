import type { Command } from 'commander';
import { readPasswords } from '../client/input.js';
import { note, print, printTable, showTime } from '../terminal.js';
import { unixTime } from './flag-values.js';
import { argument, flag, mapped, type Input } from './inputs.js';
import { addOperation, describedCommand } from './operation-command.js';

export const USER = argument('<user>', "the user's name");

export const PASSWORD: Input<string> = mapped(
  argument<string | undefined>('[password]', 'without it, it is read from standard input, which `ps` does not show'),
  async (given) => given ?? (await readPasswords('Password'))[0],
);

/** A key given in its place must not end up in a URL, where proxies log it. */
function keyHash(given: string): string {
  if (!/^[\da-f]{64}$/i.test(given)) throw new Error('name the key by its hash, as `shoal api-key list` shows it');
  return given;
}

// A token or a key is all of standard output, so that a script can take it.

export function addAuthCommands(program: Command): void {
  addOperation(program, {
    name: 'login',
    summary: 'print a token for a user',
    examples: ['admin', 'admin < password.txt'],
    operation: 'login',
    fields: { username: USER, password: PASSWORD },
    // A throttled login is told at once, and not waited out.
    retries: 0,
    show({ token, expiresAt }) {
      print(token);
      note(`Use it as --token or SHOAL_TOKEN, until ${showTime(expiresAt)}.`);
    },
  });

  const keys = describedCommand(program, {
    name: 'api-key',
    summary: 'create, list and delete your API keys; it needs a token',
    examples: ['create -d "nightly import"', 'list'],
  });
  const username = flag('--user <name>', "another user's, for an administrator");
  addOperation(keys, {
    name: 'create',
    summary: 'print a new key, which has your rights',
    examples: ['-d "nightly import" -e 2030-01-31'],
    operation: 'createApiKey',
    credential: 'token',
    fields: {
      description: flag('-d, --description <text>', 'what it is for'),
      expiresAt: flag('-e, --expires-at <time>', 'Unix seconds, or a date (default: never)', unixTime),
    },
    show({ key, expiresAt }) {
      print(key);
      note(`Use it as --api-key or SHOAL_API_KEY. It is not shown again. Expires: ${showTime(expiresAt)}.`);
    },
  });
  addOperation(keys, {
    name: 'list',
    summary: 'show the hashes of your keys',
    examples: [''],
    operation: 'listApiKeys',
    credential: 'token',
    fields: { username },
    show(reply) {
      const rows = reply.keys.map((key) => [
        key.keyHash,
        showTime(key.createdAt),
        showTime(key.expiresAt),
        key.description,
      ]);
      printTable(['HASH', 'CREATED', 'EXPIRES', 'DESCRIPTION'], rows, 'No API keys.');
    },
  });
  addOperation(keys, {
    name: 'delete',
    summary: 'revoke a key',
    examples: ['HASH'],
    operation: 'deleteApiKey',
    credential: 'token',
    fields: { keyHash: mapped(argument('<hash>', 'its hash in `shoal api-key list`'), keyHash), username },
    show: () => print('The key is revoked.'),
  });
}
