import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { ShoalError, messageOf } from '@shoal/core';
import { getDocument, type PDFPageProxy } from 'pdfjs-dist/legacy/build/pdf.mjs';
import { locked } from '../file-formats.js';
import type { Node } from '../markdown/tree.js';
import { arrangeLines } from './pdf-blocks.js';
import { linesOf, type Line, type Piece } from './pdf-lines.js';
import { ARTIFACT, readTags, type TaggedPage } from './pdf-tags.js';

interface Page {
  lines: Line[];
  tagged: TaggedPage | undefined;
}

const PDFJS_FOLDER = dirname(createRequire(import.meta.url).resolve('pdfjs-dist/package.json'));

export async function readPdf(bytes: Buffer, warn: (warning: string) => void): Promise<Node[]> {
  const task = getDocument({
    data: new Uint8Array(bytes),
    // Without these, text in fonts that the file does not carry, as is usual in Chinese and Japanese, is lost.
    cMapUrl: join(PDFJS_FOLDER, 'cmaps/'),
    standardFontDataUrl: join(PDFJS_FOLDER, 'standard_fonts/'),
    isEvalSupported: false,
    verbosity: 0,
  });
  const pages: Page[] = [];
  try {
    const pdf = await task.promise;
    for (let number = 1; number <= pdf.numPages; number++)
      pages.push(await readPage(await pdf.getPage(number), number));
  } catch (error) {
    if ((error as Error).name === 'PasswordException') throw locked();
    throw new ShoalError('invalid', `the PDF is damaged or cut short: ${messageOf(error)}`, { cause: error });
  } finally {
    await task.destroy();
  }

  const blank = pages.flatMap(({ lines }, place) => (lines.length === 0 ? [place + 1] : []));
  if (blank.length === pages.length)
    throw new ShoalError('invalid', 'the PDF has no text, so it is probably scanned: run OCR on it first');
  if (blank.length > 0) {
    const listed = `${blank.slice(0, 20).join(', ')}${blank.length > 20 ? ', …' : ''}`;
    warn(`${blank.length} of ${pages.length} pages have no text, and may be scanned: ${listed}`);
  }
  if (!bytes.subarray(-4096).includes('%%EOF')) warn('the PDF has no end mark, so it may be cut short');
  // Tags say what layout only suggests, unless they call everything a paragraph.
  const isTagged = pages.every(({ lines, tagged }) => tagged || lines.length === 0);
  if (isTagged && pages.some(({ tagged }) => tagged?.hasStructure))
    return pages.flatMap(({ tagged }) => tagged?.nodes ?? []);
  return arrangeLines(pages.map(({ lines }) => lines));
}

async function readPage(page: PDFPageProxy, number: number): Promise<Page> {
  const { items } = await page.getTextContent({ includeMarkedContent: true });
  const pieces: Piece[] = [];
  const open: Piece['mark'][] = [];
  for (const item of items) {
    if (!('str' in item)) {
      const { id, tag } = item as { id?: string | null; tag?: string };
      if (item.type === 'endMarkedContent') open.pop();
      else open.push(tag === 'Artifact' ? ARTIFACT : (id ?? open.at(-1)));
    } else if (item.str !== '') {
      const [a, b, c, d, e, f] = item.transform as number[];
      // Positions are taken along the text's own direction, so that a turned page reads like any other.
      const [cos, sin] = [a / (Math.hypot(a, b) || 1), b / (Math.hypot(a, b) || 1)];
      const [x, y] = [e * cos + f * sin, f * cos - e * sin];
      pieces.push({ text: item.str, x, y, width: item.width, size: Math.hypot(c, d) || 1, mark: open.at(-1) });
    }
  }
  const tagged = readTags(await page.getStructTree(), pieces);
  page.cleanup();
  return { lines: linesOf(pieces, number), tagged };
}
