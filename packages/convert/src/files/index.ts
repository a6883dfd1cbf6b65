import type * as Conversion from './convert-file.js';
import type * as Decode from './text/decode.js';
import type * as FrontMatter from './text/front-matter.js';

export type { ConvertedFile } from './convert-file.js';
export { formatByExtension, formatOfDownload, formatOfFile, splitExtension, type FileFormat } from './file-formats.js';
export { FileConverter } from './isolation/file-converter.js';

/** Decoding and front matter, whose libraries would otherwise slow every start. */
export async function loadTextReaders(): Promise<typeof Decode & typeof FrontMatter> {
  return { ...(await import('./text/decode.js')), ...(await import('./text/front-matter.js')) };
}

/** Converts on the calling thread, with no limits. Servers use `FileConverter`. */
export function loadConversion(): Promise<typeof Conversion> {
  return import('./convert-file.js');
}
