import { ShoalError } from '@shoal/core';
import type { Fields, Invocation } from '../../listeners/binding.js';
import { addBatch, addDocument } from '../../operations/documents/adds.js';
import { deleteBatch, deleteDocument } from '../../operations/documents/deletes.js';
import { setTtl, updateDocument } from '../../operations/documents/edits.js';
import { getDocument, getDocumentMeta } from '../../operations/documents/gets.js';
import { listRevisions, restoreRevision, truncateRevisions } from '../../operations/documents/revisions.js';
import { importUrl } from '../../operations/files/import-url.js';
import { ingest } from '../../operations/files/ingest.js';
import { uploadFiles, type UploadedFile } from '../../operations/files/upload.js';
import type { DocumentReply } from '../../operations/replies.js';
import { common, flag, integer, listOf, objectOf, text } from '../arguments.js';
import { CUT, startOf, withDocumentsShown } from '../results.js';
import { tool, type Tool } from './tool.js';

const ONE = common('collection', 'key', 'lang');
const SHORTEST_PAGE = 300;

function withOffset(fields: Fields): Fields {
  const offset = fields.offset ?? 0;
  if (Number.isSafeInteger(offset) && (offset as number) >= 0) return fields;
  throw new ShoalError('invalid', 'offset must be a whole number, and not negative');
}

/** As much of the content from `offset` as fits in a result. */
function pageOf(document: DocumentReply, fields: Fields, { context }: Invocation): unknown {
  const chars = context.settings.mcpResultChars;
  const offset = Number(fields.offset ?? 0);
  const rest = document.contentMd.slice(offset);
  for (let length = chars; ; length = Math.floor(0.9 * length)) {
    const contentMd = startOf(rest, length);
    const end = offset + contentMd.length;
    const notice = `The content stops at character ${end} of ${document.contentMd.length}: go on from next_offset.`;
    const more = contentMd.length < rest.length && { next_offset: end, [CUT]: notice };
    const page = withDocumentsShown({ ...document, contentMd, ...more });
    if (length <= SHORTEST_PAGE || JSON.stringify(page).length <= chars) return page;
  }
}

function fileOf({ filename, content }: Fields): UploadedFile[] {
  if (typeof filename !== 'string') throw new ShoalError('invalid', 'filename must be a string');
  // Buffer skips what is not base64, and would make a file of noise from plain text.
  const digits = typeof content === 'string' ? content.replace(/[\r\n]/g, '').replace(/={1,2}$/, '') : undefined;
  if (digits === undefined || /[^\w+/-]/.test(digits) || digits.length % 4 === 1) {
    throw new ShoalError('invalid', 'content must be the bytes of the file in base64');
  }
  const bytes = Buffer.from(digits, 'base64');
  return [{ name: filename, size: bytes.length, read: () => Promise.resolve(bytes) }];
}

const SCRAPED = objectOf(common('lang', 'content_md'), {
  ...common('key', 'meta', 'ttl'),
  url: text('Where it came from. It gives the key if there is none.'),
  extract_frontmatter: flag('Move YAML front matter into the metadata.'),
  scraped_at: integer('Unix seconds.'),
  scraper: text(),
});

const INGEST_OPTIONS = objectOf(
  {},
  {
    skip_duplicates: flag('Leave a document alone if its content is unchanged.'),
    skip_embeddings: flag(),
    skip_fts: flag(),
    skip_webhooks: flag(),
    auto_configure_collection: flag(),
    save_revision: flag(),
  },
);

export const DOCUMENT_TOOLS: Tool[] = [
  tool('get_document', getDocument, {
    advice: 'A long one comes in parts: call again with next_offset as offset.',
    required: ONE,
    optional: { offset: integer('The character of the content to start from.') },
    input: withOffset,
    output: pageOf,
  }),
  tool('get_document_meta', getDocumentMeta, { required: ONE }),
  tool('add_document', addDocument, {
    advice: 'Its collection is made if need be.',
    required: { ...ONE, ...common('content_md') },
    optional: common('meta', 'ttl'),
  }),
  tool('update_document', updateDocument, {
    advice: 'meta replaces all of its metadata.',
    required: ONE,
    optional: common('meta', 'content_md', 'ttl'),
  }),
  tool('set_ttl', setTtl, { required: { ...ONE, ...common('ttl') } }),
  tool('delete_document', deleteDocument, { advice: 'Its revisions go too.', required: ONE, effect: 'destroys' }),
  tool('add_documents_batch', addBatch, {
    required: {
      ...common('collection'),
      documents: listOf(objectOf(common('key', 'lang', 'content_md'), common('meta'))),
    },
  }),
  tool('delete_documents_batch', deleteBatch, {
    required: { ...common('collection'), documents: listOf(objectOf(common('key', 'lang'))) },
    effect: 'destroys',
  }),
  tool('ingest_documents', ingest, {
    required: { ...common('collection'), documents: listOf(SCRAPED) },
    optional: { options: INGEST_OPTIONS },
  }),
  tool('import_url', importUrl, {
    required: { ...common('collection', 'lang'), url: text('An http or https URL.') },
    optional: common('key', 'meta', 'ttl'),
    outward: true,
  }),
  tool('upload_file', uploadFiles, {
    advice: 'It takes one file: Markdown, text, HTML, PDF, DOCX, ODT, RTF or LaTeX.',
    required: {
      ...common('collection', 'lang'),
      filename: text('Its ending gives the format.'),
      content: text('The bytes of the file, in base64.'),
    },
    optional: common('key', 'meta', 'ttl'),
    // The operation reads the fields of a form, which are text.
    input: ({ ttl, ...rest }) => ({ ...rest, ttl: typeof ttl === 'number' ? String(ttl) : ttl }),
    files: fileOf,
  }),
  tool('list_revisions', listRevisions, { required: ONE, optional: common('limit', 'offset') }),
  tool('restore_revision', restoreRevision, {
    required: { ...ONE, timestamp: integer('From list_revisions.') },
    optional: { version: integer('Tells apart revisions of the same second.') },
  }),
  tool('truncate_revisions', truncateRevisions, {
    required: { ...common('collection'), keep_revs: integer('How many to keep of each document.') },
    optional: { drop_cache: flag('Has no effect: there is no cache to drop.') },
    effect: 'destroys',
  }),
];
