import type { Command } from 'commander';
import { readText } from '../client/input.js';
import {
  describeMeta,
  nameOf,
  printAttributes,
  printDocument,
  printIndented,
  printWritten,
} from '../results/documents.js';
import { counted, oneLine, print, printTable, showTime } from '../terminal.js';
import { integer, unixTime, variables, wholeNumber } from './flag-values.js';
import { COLLECTION, CONTENT, DOCUMENT, IF_VERSION, META, OFFSET, TTL, flag, limit, mapped, toggle } from './inputs.js';
import { addOperation } from './operation-command.js';

export function addDocumentCommands(program: Command): void {
  addOperation(program, {
    name: 'add',
    summary: 'add a document, or replace it',
    examples: ['blog hello en -f hello.md -m "tag=news|ops,author=ann"', 'blog hello en < hello.md'],
    operation: 'addDocument',
    fields: {
      ...DOCUMENT,
      contentMd: mapped(flag('-f, --file <path>', 'its Markdown (default: standard input)'), (path) =>
        readText(path || '-'),
      ),
      meta: META,
      ttl: TTL,
      ifVersion: IF_VERSION,
    },
    show: (document) => printWritten('Stored', document),
  });
  addOperation(program, {
    name: 'get',
    summary: 'print a document',
    examples: ['blog hello en', 'blog hello en -c -e year=2030 > hello.md'],
    operation: 'getDocument',
    fields: { ...DOCUMENT, env: flag('-e, --env <pairs>', 'values for each %%name%%, as name=value,...', variables) },
    own: { contentOnly: toggle('-c, --content-only', 'print the text alone, exactly as it is') },
    show: (document, { contentOnly = false }) => printDocument(document, contentOnly),
  });
  addOperation(program, {
    name: 'doc-meta',
    summary: "print a document's metadata and times",
    examples: ['blog hello en'],
    operation: 'getDocumentMeta',
    fields: DOCUMENT,
    show: printAttributes,
  });
  addOperation(program, {
    name: 'update',
    summary: "replace a document's text, all its metadata, or its expiry",
    examples: ['blog hello en -m status=published', 'blog hello en -f hello.md --if-version 3'],
    operation: 'updateDocument',
    fields: {
      ...DOCUMENT,
      contentMd: mapped(flag('-f, --file <path>', 'its new Markdown; - is standard input'), (path) =>
        path === undefined ? undefined : readText(path),
      ),
      meta: META,
      ttl: TTL,
      ifVersion: IF_VERSION,
    },
    show: (document) => printWritten('Updated', document),
  });
  addOperation(program, {
    name: 'delete',
    summary: 'delete a document, with its revisions',
    examples: ['blog hello en'],
    operation: 'deleteDocument',
    fields: { ...DOCUMENT, ifVersion: IF_VERSION },
    show: (reply) => print(`Deleted [${nameOf(reply)}] from ${oneLine(reply.collection)}.`),
  });
  addOperation(program, {
    name: 'set-ttl',
    summary: 'set when a document expires',
    examples: ['blog sale en --ttl 3600', 'blog sale en --ttl 0'],
    operation: 'setTtl',
    fields: { ...DOCUMENT, ttl: TTL, ifVersion: IF_VERSION },
    show: ({ id, expiresAt }) => print(`${oneLine(id)} expires: ${showTime(expiresAt)}.`),
  });
}

export function addRevisionCommands(program: Command): void {
  addOperation(program, {
    name: 'revisions',
    summary: "list a document's revisions",
    examples: ['blog hello en', 'blog hello en -l 1 -c'],
    operation: 'listRevisions',
    fields: { ...DOCUMENT, limit: limit(50), offset: OFFSET },
    own: { content: CONTENT },
    show({ revisions, total }, { content }) {
      const shown = revisions ?? [];
      if (content) {
        for (const { version, updatedAt, contentMd } of shown) {
          print(`Version ${version}, of ${showTime(updatedAt)}`);
          printIndented('    ', contentMd);
          print('');
        }
      } else {
        const rows = shown.map(({ version, updatedAt, contentMd = '', meta }) => [
          version,
          showTime(updatedAt),
          Buffer.byteLength(contentMd),
          describeMeta(meta),
        ]);
        if (rows.length > 0) printTable(['VERSION', 'WRITTEN', 'BYTES', 'METADATA'], rows);
      }
      print(`${shown.length} of ${counted(total, 'revision')}.`);
    },
  });
  addOperation(program, {
    name: 'revert',
    summary: 'bring back a revision of a document',
    examples: ['blog hello en --to 2'],
    operation: 'restoreRevision',
    fields: {
      ...DOCUMENT,
      version: flag('--to <version>', 'its version in `shoal revisions`', wholeNumber),
      timestamp: flag('--timestamp <time>', 'or its time', unixTime),
      ifVersion: IF_VERSION,
    },
    show: (document) => printWritten('Reverted', document),
  });
  addOperation(program, {
    name: 'truncate',
    summary: "delete a collection's older revisions",
    examples: ['blog --keep 3'],
    operation: 'truncateRevisions',
    fields: { collection: COLLECTION, keepRevs: flag('-k, --keep <n>', 'how many each document keeps', integer, 5) },
    own: { dropCache: toggle('-d, --drop-cache', "mddb-cli's flag: revisions are in no cache, so it changes nothing") },
    show(_, { fields: { collection, keepRevs = 0 } }) {
      const kept = keepRevs < 0 ? 'all its revisions' : `at most ${counted(keepRevs, 'revision')}`;
      print(`Each document of ${oneLine(collection)} keeps ${kept}.`);
    },
  });
}
