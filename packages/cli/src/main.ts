import { messageOf, readSettings, SETTINGS, type Settings } from '@shoal/core';
import { Command, CommanderError } from 'commander';
import { Server } from './client/server.js';
import { decimal, metaFilter, wholeNumber } from './flag-values.js';
import { note } from './terminal.js';

// Each command's code is imported when it runs, so a client command never loads the server's.

const DEFAULT_SERVER = `http://${SETTINGS.host.fallback}:${SETTINGS.port.fallback}`;

function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;
}

/** These may stand before or after a command's name. Each command declares them again, or `-q -sea` would be `-s`. */
interface GlobalOptions {
  server?: string;
  json?: boolean;
}

const SERVER_FLAG = ['-s, --server <url>', `the server (default: SHOAL_SERVER, or ${DEFAULT_SERVER})`] as const;
const JSON_FLAG = ['-j, --json', 'print the result as JSON'] as const;

function wantsJson(command: Command): boolean {
  return command.optsWithGlobals<GlobalOptions>().json ?? false;
}

function serverOf(command: Command): Server {
  return new Server(command.optsWithGlobals<GlobalOptions>().server ?? (process.env.SHOAL_SERVER || DEFAULT_SERVER));
}

function ownOptions<Options>(command: Command): Options {
  return Object.fromEntries(
    Object.entries(command.opts()).filter(([name]) => name !== 'server' && name !== 'json'),
  ) as Options;
}

function clientCommand(program: Command, name: string): Command {
  return program
    .command(name)
    .option(...SERVER_FLAG)
    .option(...JSON_FLAG);
}

function localCommand(program: Command, name: string): Command {
  const refuseServer = (): void => {
    if (program.opts<GlobalOptions>().server !== undefined)
      throw new Error(`${name} works on this machine, and takes no --server`);
  };
  return program
    .command(name)
    .option(...JSON_FLAG)
    .hook('preAction', refuseServer);
}

function failUnless(ok: boolean): void {
  if (!ok) process.exitCode = 1;
}

function addServe(program: Command): void {
  const command = localCommand(program, 'serve').description('run NATS, a coordinator and workers on this machine');
  const variables = ['\nEnvironment (a flag wins; MDDB_ may stand for SHOAL_):'];
  for (const { flag, variable, description, fallback } of Object.values(SETTINGS)) {
    const described = fallback === undefined ? description : `${description} (default: ${fallback})`;
    if (flag) command.option(flag, described);
    variables.push(`  ${`SHOAL_${variable}`.padEnd(26)}${flag ? `as ${flag}` : described}`);
  }
  variables.push('\nSHOAL_NATS_SERVER names the nats-server program to run.');
  command
    .addHelpText('after', variables.join('\n'))
    .addHelpText('after', examples('shoal serve', 'shoal serve --data /var/lib/shoal --workers 4 --shards 8'))
    .action(async (flags: Partial<Record<keyof Settings, string>>) => {
      const settings = readSettings(flags, process.env);
      const { serve } = await import('./commands/serve.js');
      await serve(settings, wantsJson(command));
      // A signal may have cut the set-up short, which would otherwise run on to its end.
      process.exit();
    });
}

function addSetup(program: Command): void {
  const localModel = (): boolean => readSettings({}, process.env).embeddingProvider === 'local';
  localCommand(program, 'setup')
    .description('fetch or build nats-server, faiss, onnxruntime and the embedding model')
    .addHelpText(
      'after',
      examples('shoal setup', 'XDG_CACHE_HOME=/srv/cache SHOAL_EMBEDDING_PROVIDER=none shoal setup'),
    )
    .action(async (_options, command: Command) => {
      const { setup } = await import('./commands/setup.js');
      failUnless(await setup(localModel(), wantsJson(command)));
    });
  localCommand(program, 'doctor')
    .description('check each of those parts by running it, and change nothing')
    .addHelpText('after', examples('shoal doctor', 'shoal doctor --json'))
    .action(async (_options, command: Command) => {
      const { doctor } = await import('./commands/doctor.js');
      failUnless(await doctor(localModel(), wantsJson(command)));
    });
}

function addImportWiki(program: Command): void {
  clientCommand(program, 'import-wiki')
    .description('import a MediaWiki dump')
    .argument('<collection>', 'the collection to import into; it is created if need be')
    .argument('<file>', 'a .xml or .xml.bz2 dump')
    .option('--lang <code>', 'the language of the pages', 'en')
    .option('--skip-redirects', 'leave out redirects')
    .option('--namespaces <ids>', 'the namespaces to import, such as 0,14 (default: 0, the articles)')
    .option('--max-pages <n>', 'stop after this many pages', wholeNumber)
    .option('--batch-size <n>', 'pages in each write', wholeNumber)
    .option('--skip-fts', 'do not index the pages for keyword search')
    .option('--skip-embeddings', 'do not embed the pages')
    .option('--wait', 'wait until the pages are embedded')
    .addHelpText(
      'after',
      examples(
        'shoal import-wiki sea samples/wiki.xml --skip-redirects --wait',
        'shoal import-wiki wikipedia enwiki-pages-articles.xml.bz2 --max-pages 10000',
      ),
    )
    .action(async (collection: string, file: string, _options, command: Command) => {
      const { importWiki } = await import('./commands/import-wiki.js');
      failUnless(await importWiki(serverOf(command), collection, file, ownOptions(command), wantsJson(command)));
    });
}

function addHybridSearch(program: Command): void {
  clientCommand(program, 'hybrid-search')
    .description('search by keywords and by meaning at once')
    .argument('<collection>', 'the collection to search')
    .requiredOption('-q, --query <text>', 'what to search for')
    .option('-k, --top-k <n>', 'how many results (default: 10)', wholeNumber)
    .option('--strategy <name>', 'how the two rankings are fused: alpha (default) or rrf')
    .option('--alpha <weight>', 'from 0, keywords only, to 1, meaning only (default: 0.5)', decimal)
    .option('--rrf-k <n>', 'the constant of rrf (default: 60)', wholeNumber)
    .option('--algorithm <name>', 'the keyword scorer: bm25 (default) or tfidf')
    .option('--vector-algorithm <name>', 'flat or hnsw (default: by the size of the collection)')
    .option('-t, --threshold <score>', 'the least similarity that counts', decimal)
    .option('-f, --filter <conditions>', 'metadata to match, as key=value1|value2,key2=value', metaFilter)
    .option('-c, --include-content', 'print each document')
    .addHelpText(
      'after',
      examples(
        'shoal hybrid-search sea -q "animals that make their own light"',
        'shoal hybrid-search blog -q deploy -k 3 --strategy rrf -f "tag=ops|cloud" --json',
      ),
    )
    .action(async (collection: string, _options, command: Command) => {
      const { hybridSearch } = await import('./commands/hybrid-search.js');
      await hybridSearch(serverOf(command), collection, ownOptions(command), wantsJson(command));
    });
}

/** Runs the command line. Any failure is one line on standard error, and exit code 1. */
export async function main(version: string, args: string[]): Promise<void> {
  const program = new Command('shoal')
    .description('A search cluster for Markdown: by keyword, by meaning, and by both.')
    .version(version)
    .option(...SERVER_FLAG)
    .option(...JSON_FLAG)
    .enablePositionalOptions()
    .addHelpText(
      'after',
      examples(
        'shoal serve',
        'shoal import-wiki sea samples/wiki.xml --wait',
        'shoal hybrid-search sea -q "animals that make their own light"',
      ),
    )
    .exitOverride();
  for (const add of [addServe, addImportWiki, addHybridSearch, addSetup]) add(program);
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
