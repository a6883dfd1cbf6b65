import type { Command } from 'commander';
import { connect } from '../client/connection.js';
import type { ImportOptions } from '../commands/import-wiki.js';
import { clientCommand, connectionOf, examples, failUnless, ownOptions, serverOf, wantsJson } from './conventions.js';
import { list, wholeNumber } from './flag-values.js';

export function addImportWiki(program: Command): void {
  clientCommand(program, 'import-wiki')
    .description('import a MediaWiki dump')
    .argument('<collection>', 'the collection to import into; it is created if need be')
    .argument('<files...>', "the dump, or a split dump's files: XML, bz2 or gzip; - is standard input")
    .option('--lang <code>', 'the language of the pages', 'en')
    .option('--skip-redirects', 'leave out redirects')
    .option('--namespaces <ids>', 'the namespaces to import, such as 0,14 (default: 0, the articles)')
    .option('--max-pages <n>', 'stop after this many pages', wholeNumber)
    .option('--batch-size <n>', 'pages in each write', wholeNumber)
    .option('--skip-fts', 'do not index the pages for keyword search')
    .option('--skip-embeddings', 'do not embed the pages')
    .option('--resume', 'go on from where an earlier import of these files stopped')
    .option('--coordinators <urls>', 'share the files among these coordinators, in place of --server', list)
    .option('--wait', 'wait until the pages are embedded')
    .addHelpText(
      'after',
      examples(
        'shoal import-wiki sea samples/wiki.xml --skip-redirects --wait',
        'shoal import-wiki wikipedia enwiki-pages-articles.xml.bz2 --max-pages 10000',
        'shoal import-wiki wikipedia enwiki-*-multistream*.bz2 --resume --coordinators one:11023,two:11023',
      ),
    )
    .action(async (collection: string, files: string[], _options, command: Command) => {
      const { importWiki } = await import('../commands/import-wiki.js');
      const { coordinators = [], ...options } = ownOptions<ImportOptions & { coordinators?: string[] }>(command);
      const servers = coordinators.map((address) => connect({ ...connectionOf(command), url: [address] }));
      if (servers.length === 0) servers.push(serverOf(command));
      failUnless(await importWiki(servers, collection, files, options, wantsJson(command)));
    });
}
