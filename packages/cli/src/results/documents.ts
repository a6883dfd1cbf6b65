import type { Replies } from '@shoal/client';
import { oneLine, print, printData, printFields, printStyled, showTime } from '../terminal.js';

export type Document = Replies['getDocument'];

export function nameOf({ key, lang }: { key: string; lang: string }): string {
  return oneLine(`${key}, ${lang}`);
}

export function describeMeta(meta: Document['meta'] = {}): string {
  const pairs = Object.entries(meta).map(([key, values]) => `${key}=${values.join('|')}`);
  return oneLine(pairs.join(', '));
}

export function printWritten(verb: string, document: Document): void {
  const expiry = document.expiresAt ? `, until ${showTime(document.expiresAt)}` : '';
  print(`${verb} ${oneLine(document.id)} (version ${document.version}${expiry}).`);
}

export function printAttributes(document: Replies['getDocumentMeta']): void {
  const { key, lang, version, addedAt, updatedAt, expiresAt, meta } = document;
  const expires = expiresAt ? showTime(expiresAt) : undefined;
  printFields({ key, lang, version, added: showTime(addedAt), updated: showTime(updatedAt), expires, meta });
}

export function printDocument(document: Document, contentOnly: boolean): void {
  if (contentOnly) return printData(document.contentMd);
  printAttributes(document);
  print(`\n${document.contentMd.trimEnd()}`);
}

/** A document's first line in a list. Returns the indent of the lines below it. */
export function printHeading(place: number, document: Document): string {
  const title = document.meta.wiki_title?.[0] ?? document.meta.title?.[0] ?? document.key;
  const number = `${String(place).padStart(2)}. `;
  printStyled(`\n${number}`, { style: 'strong', text: oneLine(title) }, `  [${nameOf(document)}]`);
  return ' '.repeat(number.length);
}

export function printIndented(indent: string, content: string | undefined): void {
  if (!content) return;
  const lines = content.trimEnd().split(/\r?\n/);
  print(['', ...lines].map((line) => line && indent + line).join('\n'));
}

export function printDocuments(documents: Document[], total: number, skipped = 0): void {
  print(`${documents.length.toLocaleString('en')} of ${total.toLocaleString('en')} shown`);
  for (const [at, document] of documents.entries()) {
    const indent = printHeading(skipped + at + 1, document);
    const details = [`updated ${showTime(document.updatedAt)}`, describeMeta(document.meta)].filter(Boolean);
    printStyled(indent, { style: 'faint', text: details.join('; ') });
    printIndented(indent, document.contentMd);
  }
}
