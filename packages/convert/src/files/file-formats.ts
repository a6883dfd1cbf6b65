import { ShoalError } from '@shoal/core';

const FORMATS = [
  'md',
  'txt',
  'html',
  'pdf',
  'docx',
  'odt',
  'rtf',
  'yaml',
  'yml',
  'log',
  'lex',
  'tex',
  'latex',
] as const;

export type FileFormat = (typeof FORMATS)[number];

const BY_EXTENSION = new Map<string, FileFormat>([
  ...FORMATS.map((format) => [format, format] as const),
  ['htm', 'html'],
  ['xhtml', 'html'],
  ['markdown', 'md'],
  ['text', 'txt'],
]);

const BY_MEDIA_TYPE = new Map<string, FileFormat>([
  ['text/markdown', 'md'],
  ['text/x-markdown', 'md'],
  ['text/html', 'html'],
  ['application/xhtml+xml', 'html'],
  ['application/pdf', 'pdf'],
  ['application/vnd.openxmlformats-officedocument.wordprocessingml.document', 'docx'],
  ['application/vnd.oasis.opendocument.text', 'odt'],
  ['application/rtf', 'rtf'],
  ['text/rtf', 'rtf'],
  ['application/yaml', 'yaml'],
  ['application/x-yaml', 'yaml'],
  ['text/yaml', 'yaml'],
  ['application/x-tex', 'tex'],
  ['text/x-tex', 'tex'],
  ['application/x-latex', 'latex'],
]);

/** The first bytes, in hex, of what people upload by mistake. */
const SIGNATURES: [signature: RegExp, what: string][] = [
  [/^89504e47/, 'a PNG image'],
  [/^ffd8ff/, 'a JPEG image'],
  [/^474946383[79]61/, 'a GIF image'],
  [/^(49492a00|4d4d002a)/, 'a TIFF image'],
  [/^1f8b08/, 'compressed with gzip'],
  [/^425a683.314159/, 'compressed with bzip2'],
  [/^d0cf11e0/, 'a Word 97 or other old Office file'],
];

/** A name's last extension, and the rest. The dot that begins `.profile` starts no extension. */
export function splitExtension(name: string): [stem: string, extension: string] {
  const dot = name.lastIndexOf('.');
  const hasExtension = dot > name.lastIndexOf('/') + 1;
  return hasExtension
    ? [
        name.slice(0, dot),
        name
          .slice(dot + 1)
          .trim()
          .toLowerCase(),
      ]
    : [name, ''];
}

/** Undefined for an unknown extension, or none. */
export function formatByExtension(name: string): FileFormat | undefined {
  return BY_EXTENSION.get(splitExtension(name)[1]);
}

/** A name without an extension is plain text. */
export function formatOfFile(name: string): FileFormat {
  const extension = splitExtension(name)[1];
  const format = extension === '' ? 'txt' : BY_EXTENSION.get(extension);
  if (format) return format;
  const known = [...BY_EXTENSION.keys()].map((each) => `.${each}`).join(', ');
  throw new ShoalError('invalid', `unsupported file format: .${extension.slice(0, 20)}, available: ${known}`);
}

/** Servers often give a vague or a wrong type, so the bytes come first, then the type, then the name. */
export function formatOfDownload(name: string, mediaType: string, bytes: Buffer): FileFormat {
  const content = sniff(bytes);
  if (content === 'pdf' || content === 'rtf') return content;
  const stated = BY_MEDIA_TYPE.get(mediaType) ?? formatByExtension(name);
  if (content === 'zip' && !stated) return bytes.subarray(0, 200).includes('opendocument') ? 'odt' : 'docx';
  return stated ?? (content === 'html' ? 'html' : 'md');
}

/** What the first bytes say that a file is: one of four kinds that are read, or words for another kind. */
export function sniff(bytes: Buffer): 'pdf' | 'zip' | 'rtf' | 'html' | { other: string } | undefined {
  const head = bytes.toString('latin1', 0, 1024).replace(/^\xef\xbb\xbf/, '');
  if (/^\s*%PDF-\d/.test(head)) return 'pdf';
  if (/^504b0(304|506)/.test(bytes.toString('hex', 0, 4))) return 'zip';
  if (/^\s*\{\\rtf/.test(head)) return 'rtf';
  if (/^\s*<(!doctype html|html)/i.test(head)) return 'html';
  const other = SIGNATURES.find(([signature]) => signature.test(bytes.toString('hex', 0, 8)))?.[1];
  return other === undefined ? undefined : { other };
}

export function locked(): ShoalError {
  return new ShoalError('invalid', 'it is locked with a password: save a copy without one');
}
