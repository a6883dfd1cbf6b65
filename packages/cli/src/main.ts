import { messageOf, readSettings, SETTINGS, type Settings } from '@shoal/core';
import { Command, CommanderError, Option } from 'commander';
import { Server } from './client/server.js';
import type { SearchOptions } from './commands/hybrid-search.js';
import type { ImportOptions } from './commands/import-wiki.js';
import { decimal, metaFilter, wholeNumber } from './flag-values.js';
import { note } from './terminal.js';

// Each command's code is imported when it runs, so a client command never loads the server's.

const DEFAULT_SERVER = `http://${SETTINGS.host.fallback}:${SETTINGS.port.fallback}`;

function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;
}

function wantsJson(program: Command): boolean {
  return program.opts<{ json?: boolean }>().json ?? false;
}

function serverOf(program: Command): Server {
  return new Server(program.opts<{ server: string }>().server);
}

function refuseServer(command: Command): void {
  if (command.parent?.getOptionValueSource('server') !== 'cli') return;
  throw new Error(`\`${command.name()}\` works on this machine, and takes no --server`);
}

function failUnless(ok: boolean): void {
  if (!ok) process.exitCode = 1;
}

function addServe(program: Command): void {
  const command = program.command('serve').description('run NATS, a coordinator and workers on this machine');
  const variables = ['\nEnvironment (a flag wins; MDDB_ may stand for SHOAL_):'];
  for (const { flag, variable, description, fallback } of Object.values(SETTINGS)) {
    const described = fallback === undefined ? description : `${description} (default: ${fallback})`;
    if (flag) command.option(flag, described);
    variables.push(`  ${`SHOAL_${variable}`.padEnd(26)}${flag ? `as ${flag}` : described}`);
  }
  variables.push('\nSHOAL_NATS_SERVER names the nats-server program to run.');
  command
    .hook('preAction', refuseServer)
    .addHelpText('after', variables.join('\n'))
    .addHelpText('after', examples('shoal serve', 'shoal serve --data /var/lib/shoal --workers 4 --shards 8'))
    .action(async (flags: Partial<Record<keyof Settings, string>>) => {
      const settings = readSettings(flags, process.env);
      const { serve } = await import('./commands/serve.js');
      await serve(settings, wantsJson(program));
      // A signal may have cut the set-up short, which would otherwise run on to its end.
      process.exit();
    });
}

function addSetup(program: Command): void {
  const localModel = (): boolean => readSettings({}, process.env).embeddingProvider === 'local';
  program
    .command('setup')
    .hook('preAction', refuseServer)
    .description('fetch or build nats-server, faiss, onnxruntime and the embedding model')
    .addHelpText(
      'after',
      examples('shoal setup', 'XDG_CACHE_HOME=/srv/cache SHOAL_EMBEDDING_PROVIDER=none shoal setup'),
    )
    .action(async () => {
      const { setup } = await import('./commands/setup.js');
      failUnless(await setup(localModel(), wantsJson(program)));
    });
  program
    .command('doctor')
    .hook('preAction', refuseServer)
    .description('check each of those parts by running it, and change nothing')
    .addHelpText('after', examples('shoal doctor', 'shoal doctor --json'))
    .action(async () => {
      const { doctor } = await import('./commands/doctor.js');
      failUnless(await doctor(localModel(), wantsJson(program)));
    });
}

function addImportWiki(program: Command): void {
  program
    .command('import-wiki')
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
    .action(async (collection: string, file: string, options: ImportOptions) => {
      const { importWiki } = await import('./commands/import-wiki.js');
      failUnless(await importWiki(serverOf(program), collection, file, options, wantsJson(program)));
    });
}

function addHybridSearch(program: Command): void {
  program
    .command('hybrid-search')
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
    .action(async (collection: string, options: SearchOptions) => {
      const { hybridSearch } = await import('./commands/hybrid-search.js');
      await hybridSearch(serverOf(program), collection, options, wantsJson(program));
    });
}

/** Runs the command line. Any failure is one line on standard error, and exit code 1. */
export async function main(version: string, args: string[]): Promise<void> {
  const program = new Command('shoal')
    .description('A search cluster for Markdown: by keyword, by meaning, and by both.')
    .version(version)
    .addOption(new Option('-s, --server <url>', 'the server to talk to').env('SHOAL_SERVER').default(DEFAULT_SERVER))
    .option('-j, --json', 'print the result as JSON')
    .configureHelp({ showGlobalOptions: true })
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
