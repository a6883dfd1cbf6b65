import { stripVTControlCharacters } from 'node:util';
import { LIMITS, ShoalError, messageOf, pastLimit, type Meta } from '@shoal/core';
import { codeBlock } from '../wikitext/markdown.js';
import { locked, sniff, type FileFormat } from './file-formats.js';
import type { Archive } from './formats/archive.js';
import type { Node } from './markdown/tree.js';
import { writeMarkdown } from './markdown/writer.js';
import { decodeText, type TextHints } from './text/decode.js';

export interface FileToConvert extends TextHints {
  format: FileFormat;
  bytes: Uint8Array;
  /** Where it came from, for a page's relative links. */
  url?: string;
}

export interface ConvertedFile {
  markdown: string;
  /** From front matter, or a page's title. */
  meta: Meta;
  /** What was guessed or left out. */
  warnings: string[];
}

type Warn = (warning: string) => void;

const KIND_NAMES = { pdf: 'a PDF', zip: 'a zip archive', rtf: 'RTF', html: 'an HTML page' };

/**
 * Converts on the calling thread, with no bound on time or memory: servers go through `FileConverter`. Each format's
 * library is loaded at its first use.
 */
export async function convertFile(file: FileToConvert): Promise<ConvertedFile> {
  const bytes = Buffer.from(file.bytes.buffer, file.bytes.byteOffset, file.bytes.length);
  const warnings: string[] = [];
  try {
    checkContent(bytes, file.format);
    const { markdown, meta = [] } = await read(bytes, file, (warning) => void warnings.push(warning));
    const size = Buffer.byteLength(markdown);
    if (size > LIMITS.documentBytes) throw new ShoalError('tooLarge', pastLimit('its Markdown', size, 'documentBytes'));
    return { markdown, meta, warnings };
  } catch (error) {
    // A library that cannot be loaded is no fault of the file.
    if (error instanceof ShoalError || /MODULE_NOT_FOUND/.test((error as NodeJS.ErrnoException).code ?? ''))
      throw error;
    const reason = /call stack/.test(messageOf(error)) ? 'it nests too deeply' : messageOf(error).slice(0, 300);
    throw new ShoalError('invalid', `it cannot be read as ${file.format}: ${reason}`, { cause: error });
  }
}

async function read(bytes: Buffer, file: FileToConvert, warn: Warn): Promise<{ markdown: string; meta?: Meta }> {
  const text = (declared?: string): string => decodeText(bytes, { ...file, declared: file.declared ?? declared }, warn);
  switch (file.format) {
    case 'md':
    case 'txt': {
      const { meta, body } = (await import('./text/front-matter.js')).splitFrontMatter(text());
      return { markdown: body, meta };
    }
    case 'yaml':
    case 'yml':
    case 'lex':
      return { markdown: codeBlock(text(), file.format) };
    case 'log':
      // Colour codes would join the words that they colour.
      return { markdown: codeBlock(stripVTControlCharacters(text()), 'log') };
    case 'html': {
      const { readHtml, declaredCharset } = await import('./formats/html.js');
      const { nodes, title } = readHtml(text(declaredCharset(bytes)), file.url);
      return { ...written(nodes), meta: title ? [['title', [title.toWellFormed()]]] : [] };
    }
    case 'tex':
    case 'latex': {
      const { readLatex, declaredInputEncoding } = await import('./formats/latex.js');
      return written(readLatex(text(declaredInputEncoding(bytes)), warn));
    }
    case 'pdf':
      return written(await (await import('./formats/pdf.js')).readPdf(bytes, warn));
    case 'rtf':
      return written((await import('./formats/rtf.js')).readRtf(bytes));
    case 'docx':
      await (await openOfficeFile(bytes, 'docx')).checkSizes();
      return written(await (await import('./formats/docx.js')).readDocx(bytes, warn));
    case 'odt':
      return written(await (await import('./formats/odt.js')).readOdt(await openOfficeFile(bytes, 'odt'), warn));
  }
}

function written(nodes: Node[]): { markdown: string } {
  const markdown = writeMarkdown(nodes);
  if (markdown === '') throw new ShoalError('invalid', 'it has no text');
  return { markdown };
}

function checkContent(bytes: Buffer, format: FileFormat): void {
  const found = sniff(bytes);
  const wanted =
    format === 'docx' || format === 'odt' ? 'zip' : format === 'pdf' || format === 'rtf' ? format : undefined;
  // Markdown may begin with HTML, and PDF readers allow a kilobyte of anything before the header.
  if (found === wanted || (!wanted && found === 'html')) return;
  if (wanted === 'pdf' && !found && bytes.subarray(0, 1024).includes('%PDF-')) return;
  if (bytes.length === 0) throw new ShoalError('invalid', 'the file is empty');
  // Word locks a document by wrapping it in the container of its older format. The name is searched for as bytes,
  // because Node 20's search for UTF-16 text never returns on a buffer at an odd address.
  if (wanted === 'zip' && bytes.includes(Buffer.from('EncryptedPackage', 'utf16le'))) throw locked();
  throw misnamed(format, typeof found === 'string' ? KIND_NAMES[found] : found?.other);
}

async function openOfficeFile(bytes: Buffer, format: 'docx' | 'odt'): Promise<Archive> {
  const archive = await (await import('./formats/archive.js')).Archive.open(bytes);
  const type = (await archive.read('mimetype'))?.toString() ?? '';
  const kinds: [isIt: boolean, kind: string][] = [
    [archive.has('xl/workbook.xml') || type.includes('spreadsheet'), 'a spreadsheet'],
    [archive.has('ppt/presentation.xml') || type.includes('presentation'), 'a presentation'],
    [archive.has('_rels/.rels'), 'a .docx file'],
    [archive.has('content.xml'), 'a .odt file'],
  ];
  const kind = kinds.find(([isIt]) => isIt)?.[1] ?? KIND_NAMES.zip;
  if (kind !== `a .${format} file`) throw misnamed(format, kind);
  return archive;
}

function misnamed(format: FileFormat, found: string | undefined): ShoalError {
  return new ShoalError(
    'invalid',
    `it is not the .${format} file that its name says${found ? `: it is ${found}` : ''}`,
  );
}
