import { type Command, CommanderError, Option } from 'commander';
import { explain, traceRequests } from './client/connection.js';
import { addGroupCommands, addUserCommands } from './command-line/accounts.js';
import { addAnalysisCommands } from './command-line/analyses.js';
import { addAuthCommands } from './command-line/auth.js';
import { addRuleCommands, addWebhookCommands } from './command-line/automation.js';
import { addBackupCommands, addClusterCommands } from './command-line/cluster.js';
import { addAliasCommands, addCollectionCommands, addStats } from './command-line/collections.js';
import { examples, failUnless, GLOBAL_FLAGS, globalOptions, withoutSecrets } from './command-line/conventions.js';
import { addDocumentCommands, addRevisionCommands } from './command-line/documents.js';
import { addEmbeddingCommands } from './command-line/embeddings.js';
import { addEval } from './command-line/eval.js';
import { ShoalCommand } from './command-line/flag-syntax.js';
import { addImportWiki } from './command-line/import-wiki.js';
import { addImport } from './command-line/import.js';
import { addJobCommands } from './command-line/jobs.js';
import { addLoad } from './command-line/load.js';
import { addMcp } from './command-line/mcp.js';
import { addMemoryCommands } from './command-line/memory.js';
import { addRoutingCommands } from './command-line/routing.js';
import { addSchemaCommands } from './command-line/schemas.js';
import { addSearchCommands } from './command-line/searches.js';
import { addServe, addSetup, addStandalone } from './command-line/servers.js';
import { addGraphqlRefusals, addSystemCommands } from './command-line/system.js';
import { addTransferCommands } from './command-line/transfers.js';
import { addWordCommands } from './command-line/words.js';
import { note, standard } from './terminal.js';

// Whatever is more than a request is imported when its command runs, so a client command never loads the server's code.

const SECTIONS: Record<string, ((program: Command) => void)[]> = {
  'Run a server:': [addServe, addStandalone, addMcp, addSetup],
  'Search:': [addSearchCommands, addAnalysisCommands],
  'Documents:': [addDocumentCommands, addRevisionCommands],
  'Import and export:': [addImport, addImportWiki, addTransferCommands, addJobCommands],
  'Collections:': [addStats, addCollectionCommands, addAliasCommands, addSchemaCommands],
  'Indexes:': [addWordCommands, addEmbeddingCommands],
  'Routing and relevance:': [addRoutingCommands, addEval],
  'Automation:': [addWebhookCommands, addRuleCommands, addMemoryCommands],
  'The cluster:': [addClusterCommands, addBackupCommands, addLoad, addSystemCommands, addGraphqlRefusals],
  'Access:': [addAuthCommands, addUserCommands, addGroupCommands],
};

export function createProgram(version: string): Command {
  const program = new ShoalCommand('shoal')
    .description('A search cluster for Markdown: by keyword, by meaning, and by both.')
    .version(version)
    .enablePositionalOptions()
    .configureHelp({ subcommandTerm: (command) => command.name() })
    .configureOutput({
      writeOut: (text) => standard.output.write(text),
      writeErr: (text) => standard.errors.write(text),
      outputError: (text) => note(withoutSecrets(text)),
    })
    .addHelpText(
      'after',
      examples(
        'shoal serve',
        'shoal import-wiki sea samples/wiki.xml --wait',
        'shoal hybrid-search sea -q "animals that make their own light"',
        'shoal help hybrid-search',
      ),
    )
    .exitOverride();
  for (const flag of Object.values(GLOBAL_FLAGS)) {
    program.addOption(new Option(...flag).helpGroup('Before or after a command:'));
  }
  for (const [heading, additions] of Object.entries(SECTIONS)) {
    program.commandsGroup(heading);
    for (const add of additions) add(program);
  }
  return program.commandsGroup('Help:').helpCommand('help [command]', "show a command's flags and examples");
}

/** Runs the command line. Any failure is one line on standard error, and exit code 1. */
export async function main(version: string, args: string[]): Promise<void> {
  let stopTracing: (() => void) | undefined;
  const program = createProgram(version).hook('preAction', (_, command) => {
    if (globalOptions(command).verbose) stopTracing = traceRequests();
  });
  // A reader that has seen enough, such as `head`, closes the pipe. Any other failure to write loses the result.
  standard.output.on('error', ({ code }: NodeJS.ErrnoException) => failUnless(code === 'EPIPE'));
  standard.errors.on('error', () => undefined);
  try {
    await program.parseAsync(args, { from: 'user' });
  } catch (error) {
    if (!(error instanceof CommanderError)) note(`error: ${explain(error)}`);
    failUnless(error instanceof CommanderError && error.exitCode === 0);
  } finally {
    stopTracing?.();
  }
}
