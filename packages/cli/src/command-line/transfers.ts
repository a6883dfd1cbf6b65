import { basename } from 'node:path';
import { buffer } from 'node:stream/consumers';
import type { Command } from 'commander';
import { openInput } from '../client/input.js';
import { printWritten } from '../results/documents.js';
import { note, oneLine, print, warn } from '../terminal.js';
import { serverOf, wantsJson } from './conventions.js';
import { wholeNumber } from './flag-values.js';
import { COLLECTION, CONTENT, FILTER, LANG, META, TTL, argument, flag, mapped, toggle } from './inputs.js';
import { addOperation, declareInputs, describedCommand } from './operation-command.js';

const ENCODING = flag('--encoding <name>', 'of text without a byte-order mark (default: detected)');
const SKIP_EMBEDDINGS = toggle('--skip-embeddings', 'do not embed the documents');

async function readFiles(paths: string[]): Promise<{ name: string; data: Buffer }[]> {
  if (paths.includes('-')) throw new Error("an upload's format comes from its name: `shoal add` reads standard input");
  const files = [];
  for (const path of paths) files.push({ name: basename(path), data: await buffer(await openInput(path)) });
  return files;
}

export function addTransferCommands(program: Command): void {
  addOperation(program, {
    name: 'import-url',
    summary: 'have the server fetch a page or a file',
    examples: ['blog https://example.com/post.md en --key post -m source=web'],
    operation: 'importUrl',
    fields: {
      collection: COLLECTION,
      url: argument('<url>', 'what to fetch'),
      lang: LANG,
      key: flag('-k, --key <key>', "the document's key (default: from the URL)"),
      meta: META,
      ttl: TTL,
      encoding: ENCODING,
    },
    show: (document) => printWritten('Stored', document),
  });
  addOperation(program, {
    name: 'upload',
    summary: 'convert and store a few files: PDF, DOCX, HTML and more',
    examples: ['handbook policy.pdf guide.docx -m team=ops'],
    operation: 'uploadFiles',
    fields: {
      collection: COLLECTION,
      files: mapped(argument<string[]>('<files...>', 'the files; `shoal import` takes folders'), readFiles),
      lang: flag('--lang <code>', 'their language', String, 'en'),
      key: flag('-k, --key <key>', "the key of a single file (default: from the file's name)"),
      meta: META,
      ttl: TTL,
      encoding: ENCODING,
      maxSize: flag('--max-size <bytes>', "the largest file to take (default: the server's fileBytes)", wholeNumber),
      skipEmbeddings: SKIP_EMBEDDINGS,
    },
    show(reply) {
      if (!('results' in reply)) return printWritten('Stored', reply.document);
      for (const { key, document, warnings = [] } of reply.results) {
        printWritten('Stored', document);
        for (const warning of warnings) warn(`${key}: ${warning}`);
      }
      for (const error of reply.errors) note(`error: ${error}`);
    },
    succeeded: (reply) => !('failed' in reply) || reply.failed === 0,
  });
  addExport(program);
  addOperation(program, {
    name: 'load-export',
    summary: "import an export, with its documents' times",
    examples: ['blog blog.ndjson', 'blog blog.zip'],
    operation: 'importDocuments',
    fields: {
      collection: COLLECTION,
      file: mapped(argument('<file>', "Shoal's or MDDB's: NDJSON, gzip or ZIP; - is standard input"), openInput),
      skipEmbeddings: SKIP_EMBEDDINGS,
    },
    show({ collection, added, updated, expired, failed, errors }) {
      for (const error of errors) note(`error: ${error}`);
      print(
        `Loaded into ${oneLine(collection)}: ${added} added, ${updated} updated, ${expired} expired, ${failed} failed.`,
      );
    },
    succeeded: ({ failed, errors }) => failed === 0 && errors.length === 0,
  });
  addChanges(program);
}

function addExport(program: Command): void {
  const command = describedCommand(program, {
    name: 'export',
    summary: "write a collection's documents as NDJSON or ZIP",
    examples: ['blog > blog.ndjson', 'blog -F zip -o blog.zip -f status=published'],
  });
  const read = declareInputs(command, {
    collection: COLLECTION,
    format: flag('-F, --format <name>', 'ndjson or zip', (name) => name as 'ndjson' | 'zip', 'ndjson'),
    output: flag('-o, --output <file>', 'where to write (default: standard output)'),
    filterMeta: mapped(FILTER, (filter) => filter && Object.fromEntries(filter)),
  });
  command.action(async () => {
    const { exportCollection } = await import('../commands/export.js');
    await exportCollection(serverOf(command), await read());
  });
}

function addChanges(program: Command): void {
  const command = describedCommand(program, {
    name: 'changes',
    summary: 'list what has changed in a collection, or follow it',
    examples: ['blog', 'blog --since now --follow --json'],
  });
  const read = declareInputs(command, {
    collection: COLLECTION,
    since: flag('--since <cursor>', 'a cursor from an earlier run, or now (default: the beginning)'),
    limit: flag('-l, --limit <n>', 'how many to list (default: 100)', wholeNumber),
    follow: toggle('--follow', 'go on without end; with --json, a line for each change and its cursor'),
    includeContent: CONTENT,
  });
  command.action(async () => {
    const { showChanges } = await import('../commands/changes.js');
    await showChanges(serverOf(command), await read(), wantsJson(command));
  });
}
