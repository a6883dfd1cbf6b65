import { messageOf } from '@shoal/core';
import { Command, CommanderError } from 'commander';
import { addAuthCommands } from './command-line/auth.js';
import { addBackupCommands, addClusterCommands } from './command-line/cluster.js';
import {
  API_KEY_FLAG,
  examples,
  failUnless,
  JSON_FLAG,
  SERVER_FLAG,
  TOKEN_FLAG,
  withoutSecrets,
} from './command-line/conventions.js';
import { addHybridSearch } from './command-line/documents.js';
import { addEval } from './command-line/eval.js';
import { addImportWiki } from './command-line/import-wiki.js';
import { addImport } from './command-line/import.js';
import { addServe, addSetup, addStandalone } from './command-line/servers.js';
import { note } from './terminal.js';

// Each command's code is imported when it runs, so a client command never loads the server's.

/** Runs the command line. Any failure is one line on standard error, and exit code 1. */
export async function main(version: string, args: string[]): Promise<void> {
  const program = new Command('shoal')
    .description('A search cluster for Markdown: by keyword, by meaning, and by both.')
    .version(version)
    .option(...SERVER_FLAG)
    .option(...API_KEY_FLAG)
    .option(...TOKEN_FLAG)
    .option(...JSON_FLAG)
    .enablePositionalOptions()
    .configureOutput({ outputError: (text, write) => write(withoutSecrets(text)) })
    .addHelpText(
      'after',
      examples(
        'shoal serve',
        'shoal import-wiki sea samples/wiki.xml --wait',
        'shoal hybrid-search sea -q "animals that make their own light"',
      ),
    )
    .exitOverride();
  for (const add of [
    addServe,
    addStandalone,
    addImport,
    addImportWiki,
    addHybridSearch,
    addEval,
    addClusterCommands,
    addBackupCommands,
    addAuthCommands,
    addSetup,
  ])
    add(program);
  // A reader that has seen enough, such as `head`, closes the pipe. Any other failure to write loses the result.
  process.stdout.on('error', ({ code }: NodeJS.ErrnoException) => failUnless(code === 'EPIPE'));
  process.stderr.on('error', () => undefined);
  try {
    await program.parseAsync(args, { from: 'user' });
  } catch (error) {
    if (!(error instanceof CommanderError)) note(`error: ${messageOf(error)}`);
    failUnless(error instanceof CommanderError && error.exitCode === 0);
  }
}
