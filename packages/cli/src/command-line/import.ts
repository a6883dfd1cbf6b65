import { Option, type Command } from 'commander';
import { PATIENT_RETRIES, connect } from '../client/connection.js';
import { clientCommand, connectionOf, examples, failUnless, ownOptions, wantsJson } from './conventions.js';
import { metaFilter, wholeNumber } from './flag-values.js';

export function addImport(program: Command): void {
  clientCommand(program, 'import')
    .description('import folders, files, NDJSON or CSV; see also load-export')
    .argument('<collection>', 'the collection to import into; it is created if need be')
    .argument('<path...>', 'folders, documents, .ndjson, .jsonl, .csv or .tsv files, or - for standard input')
    .option('--lang <code>', 'the language of the documents', 'en')
    .option('-m, --meta <fields>', 'metadata for every document, as key=value1|value2,key2=value', metaFilter)
    .option('--ttl <seconds>', 'when the documents expire', wholeNumber)
    .option('--encoding <name>', 'of text without a byte-order mark, such as windows-1250 (default: detected)')
    .option('--skip-embeddings', 'do not embed the documents')
    .optionsGroup('Folders:')
    .option('--delete', 'delete the documents of files that are no longer in the folder')
    .option('--force', 'convert unchanged files again')
    .option('--source <name>', 'what identifies the folder from one import to the next (default: its absolute path)')
    .option('--max-size <bytes>', "the largest file to take (default: the server's fileBytes)", wholeNumber)
    .optionsGroup('NDJSON and CSV:')
    .addOption(new Option('--format <name>', 'of every file named (default: by extension)').choices(['ndjson', 'csv']))
    .option('--key-column <name>', 'the column or field of the key (default: key, or id)')
    .option(
      '--text-column <name>',
      'that of the text; repeat it to join several (default: contentMd, content, text or body)',
      (name: string, names: string[] = []) => [...names, name],
    )
    .option('--delimiter <character>', "between a CSV's columns (default: detected)")
    .addHelpText(
      'after',
      examples(
        'shoal import handbook ./docs --delete',
        'shoal import products products.csv --key-column sku --text-column name --text-column description',
        'zcat posts.ndjson.gz | shoal import blog - --format ndjson',
      ),
    )
    .action(async (collection: string, paths: string[], _options, command: Command) => {
      const { importPaths } = await import('../commands/import.js');
      const server = connect(connectionOf(command), PATIENT_RETRIES);
      failUnless(await importPaths(server, collection, paths, ownOptions(command), wantsJson(command)));
    });
}
