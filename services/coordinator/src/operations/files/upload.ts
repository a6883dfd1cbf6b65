import { createHash } from 'node:crypto';
import { formatOfFile, type FileFormat } from '@shoal/convert';
import { LIMITS, ShoalError, messageOf, pastLimit, type DocumentWrite } from '@shoal/core';
import { z } from 'zod';
import { writeOn } from '../access-rules.js';
import { collectionName, metadata, reading, requiredText, text, textCount, textFlag } from '../fields.js';
import { defineOperation, type Context } from '../operation.js';
import { showDocument, type DocumentReply } from '../replies.js';
import { fallbackLangFor } from '../text-index.js';
import { nameByFile, storeNamed } from './derived-keys.js';
import { checkEncoding, isDocumentsFault, mergeMeta, metaOf, optionalEncoding, optionalKey } from './imported.js';

export interface UploadedFile {
  /** As its sender gave it, with any folders. */
  name: string;
  size: number;
  read(): Promise<Uint8Array>;
}

interface FileReply {
  key: string;
  format: FileFormat;
  converted: boolean;
  document: DocumentReply;
  warnings?: string[];
}

interface Prepared {
  write: DocumentWrite;
  format: FileFormat;
  warnings: string[];
}

type FileOutcome = { reply: FileReply; result: 'added' | 'updated' | 'unchanged' } | { refusal: ShoalError };

/** Files that are converted side by side, and then stored in one write. */
const GROUP_FILES = 32;

const jsonText = reading(z.unknown(), (value, refuse): unknown => {
  try {
    return typeof value === 'string' ? (JSON.parse(value.trim() || '{}') ?? {}) : value;
  } catch (error) {
    return refuse(`% must be JSON, such as {"tag":["a"]}: ${messageOf(error)}`);
  }
});

const UploadInput = z.object({
  collection: collectionName,
  lang: requiredText('langBytes'),
  key: optionalKey,
  meta: jsonText.pipe(metadata('metaBytes')).default(() => []),
  ttl: textCount(0),
  maxSize: textCount(0),
  encoding: optionalEncoding,
  folder: text('keyBytes').default(''),
  omitContent: textFlag,
  skipEmbeddings: textFlag,
});

type Upload = z.output<typeof UploadInput>;

export const uploadFiles = defineOperation({
  summary: 'Converts files to Markdown, and stores each as a document.',
  access: writeOn('collection'),
  input: UploadInput,
  async run(context, input, { files = [], idempotencyKey, onGone }) {
    if (files.length === 0) throw new ShoalError('invalid', 'missing file: send it in the field file, or files[]');
    await checkEncoding(input.encoding);
    if (files.length === 1 && !input.folder) {
      const [outcome] = await storeFiles(context, input, files, idempotencyKey);
      if ('reply' in outcome) return outcome.reply;
      throw new ShoalError(outcome.refusal.code, explain(files[0], outcome.refusal));
    }

    let isGone = false;
    onGone?.(() => (isGone = true));
    const counts = { added: 0, updated: 0, unchanged: 0 };
    const errors: string[] = [];
    const results: FileReply[] = [];
    let replyBytes = 0;
    for (let first = 0; first < files.length && !isGone; first += GROUP_FILES) {
      const group = files.slice(first, first + GROUP_FILES);
      for (const [at, outcome] of (await storeFiles(context, { ...input, key: '' }, group, idempotencyKey)).entries()) {
        if ('refusal' in outcome) {
          errors.push(explain(group[at], outcome.refusal));
          continue;
        }
        const { reply, result } = outcome;
        counts[result]++;
        results.push(reply);
        if ((replyBytes += Buffer.byteLength(reply.document.contentMd)) <= LIMITS.replyBytes) continue;
        reply.document.contentMd = '';
        reply.warnings = [...(reply.warnings ?? []), 'stored whole, but left out of this reply (replyBytes)'];
      }
    }
    const warnings = input.key ? ['key is for a single file, so these have their keys from their names'] : undefined;
    return { ...counts, updated: counts.updated + counts.unchanged, failed: errors.length, errors, results, warnings };
  },
});

function explain({ name }: UploadedFile, { message }: ShoalError): string {
  return `${name.slice(0, LIMITS.keyBytes)}: ${message}`;
}

async function storeFiles(
  context: Context,
  input: Upload,
  files: UploadedFile[],
  idempotencyKey: string | undefined,
): Promise<FileOutcome[]> {
  const attempts = await Promise.allSettled(files.map((file) => prepare(context, input, file)));
  const prepared = attempts.map((attempt) => {
    if (attempt.status === 'fulfilled') return attempt.value;
    if (isDocumentsFault(attempt.reason)) return { refusal: attempt.reason };
    throw attempt.reason;
  });
  const writes = prepared.flatMap((each) => ('write' in each ? each.write : []));
  const stored = await storeNamed(context, input.collection, writes, idempotencyKey);
  let next = 0;
  return prepared.map((each) => {
    if ('refusal' in each) return each;
    const outcome = stored[next++];
    if ('refusal' in outcome) return outcome;
    const { write, stamp, result } = outcome;
    const { format, warnings } = each;
    if (write.key !== each.write.key)
      warnings.push(`another source had the key ${each.write.key}, so it has ${write.key}`);
    const document = showDocument(input.collection, { ...write, ...stamp }, !input.omitContent);
    const reply = { key: write.key, format, converted: isConverted(format), document };
    return { result, reply: { ...reply, warnings: warnings.length > 0 ? warnings : undefined } };
  });
}

async function prepare({ converter, settings }: Context, input: Upload, file: UploadedFile): Promise<Prepared> {
  const { lang, folder, encoding } = input;
  // macOS gives names decomposed, and old browsers give the whole path.
  const path = file.name.toWellFormed().normalize('NFC');
  const name = folder ? path : path.slice(Math.max(path.lastIndexOf('/'), path.lastIndexOf('\\')) + 1);
  const format = formatOfFile(name);
  checkSize(file.size, input.maxSize);
  const naming = input.key ? { key: input.key } : nameByFile(name, folder);

  let digest: string | undefined;
  const { markdown, meta, warnings } = await converter.convert(async () => {
    const bytes = await file.read();
    if (folder) digest = createHash('sha256').update(bytes).digest('hex');
    return { format, bytes, lang, encoding };
  });
  const injected = metaOf({
    upload_format: format,
    upload_filename: name,
    upload_converted: isConverted(format) && 'true',
    upload_folder: folder,
    upload_sha256: digest,
  });
  const write: DocumentWrite = {
    ...naming,
    lang,
    fallbackLang: fallbackLangFor(settings, lang),
    meta: mergeMeta(meta, input.meta, injected),
    content: markdown,
    ttl: input.ttl || undefined,
    saveRevision: true,
    skipEmbedding: input.skipEmbeddings || undefined,
  };
  return { write, format, warnings };
}

function isConverted(format: FileFormat): boolean {
  return format !== 'md' && format !== 'txt';
}

function checkSize(size: number, maxSize: number): void {
  if (size > LIMITS.largestFileBytes) throw new ShoalError('tooLarge', pastLimit('the file', size, 'largestFileBytes'));
  if (size <= (maxSize || LIMITS.fileBytes)) return;
  const past = maxSize
    ? `the file is ${size} bytes, past maxSize, ${maxSize}`
    : pastLimit('the file', size, 'fileBytes');
  throw new ShoalError('tooLarge', `${past}: a larger maxSize allows up to ${LIMITS.largestFileBytes}`);
}
