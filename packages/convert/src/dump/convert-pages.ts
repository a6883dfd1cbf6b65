import { isUtf8 } from 'node:buffer';
import { LIMITS, ShoalError, hasCode, messageOf, pastLimit, type Meta } from '@shoal/core';
import { asBuffer } from '../growing-bytes.js';
import { codeBlock, escapeText } from '../wikitext/markdown.js';
import { wikitextToMarkdown } from '../wikitext/wikitext.js';
import type { DumpOptions, DumpPage, PageFault } from './dump-page.js';
import type { PageBatch } from './page-splitter.js';
import { namespaceOfTitle, type Site } from './site.js';
import { wikiKey } from './wiki-key.js';
import { attribute, child, childText, parseXml, type XmlElement } from './xml.js';

export type PageFilter = Pick<DumpOptions, 'namespaces' | 'skipRedirects'>;

const REDIRECT = /^\s*[#＃]([\p{L}\p{M}_]{1,40})[\s:]{0,9}\[\[:?([^[\]|#\n]{1,512})/u;
/** The keyword in capitals, and in the languages that write it in lower case or in a script without capitals. */
const REDIRECT_WORD = /^(перенаправление|\P{Ll}+)$/u;

/** The fence's language for each content model that is not wikitext. */
const CODE_MODELS = new Map([
  ['css', 'css'],
  ['sanitized-css', 'css'],
  ['javascript', 'javascript'],
  ['json', 'json'],
  ['Scribunto', 'lua'],
]);

/** One result for each page of the batch. A page that cannot be read fails alone. */
export function convertPages(batch: PageBatch, filter: PageFilter): DumpPage[] {
  const bytes = asBuffer(batch.bytes);
  let at = 0;
  return batch.pages.map(({ frameBytes, revisionBytes, fault }) => {
    const frame = bytes.subarray(at, (at += frameBytes));
    const revision = bytes.subarray(at, (at += revisionBytes));
    try {
      return convertPage(frame, revision, fault, batch.site, filter);
    } catch (error) {
      const reason = hasCode(error, 'tooLarge') ? 'tooLarge' : 'malformed';
      return { kind: 'failed', title: salvageTitle(frame), reason, error: messageOf(error), ...fault };
    }
  });
}

function convertPage(
  frame: Buffer,
  latest: Buffer,
  fault: PageFault | undefined,
  site: Site,
  filter: PageFilter,
): DumpPage {
  const page = parse(frame);
  const title = childText(page, 'title').replace(/\s+/g, ' ');
  if (!title) throw new Error('the page has no <title>');
  const stated = childText(page, 'ns');
  const namespace = stated ? Number(stated) : namespaceOfTitle(site, title);
  if (!Number.isInteger(namespace)) throw new Error(`the page's <ns> is not a number: ${stated.slice(0, 40)}`);
  if (!filter.namespaces.includes(namespace)) return { kind: 'skipped', title, reason: 'namespace' };
  if (fault) return { kind: 'failed', title, ...fault };

  const revision = parse(latest);
  const text = textOf(revision);
  const redirect = redirectOf(page, text);
  if (redirect !== undefined && filter.skipRedirects) return { kind: 'skipped', title, reason: 'redirect' };
  if (!/\S/.test(text)) return { kind: 'skipped', title, reason: 'blank' };

  const body = redirect ? `Redirects to ${escapeText(redirect)}.` : bodyOf(text, title, revision, site);
  const markdown = `# ${escapeText(title)}\n${body && `\n${body}\n`}`.toWellFormed();
  if (markdown.length * 3 > LIMITS.documentBytes && Buffer.byteLength(markdown) > LIMITS.documentBytes) {
    throw new ShoalError('tooLarge', pastLimit("the page's Markdown", Buffer.byteLength(markdown), 'documentBytes'));
  }
  const contributor = child(revision, 'contributor');
  const fields = {
    source: 'wikipedia',
    title,
    wiki_id: childText(page, 'id'),
    wiki_title: title,
    wiki_ns: String(namespace),
    wiki_rev_id: childText(revision, 'id'),
    wiki_timestamp: childText(revision, 'timestamp'),
    wiki_contributor: childText(contributor, 'username') || childText(contributor, 'ip'),
    wiki_redirect: redirect,
  };
  const meta: Meta = [];
  for (const [name, value] of Object.entries(fields)) if (value) meta.push([name, [value]]);
  return { kind: 'article', title, key: wikiKey(title), markdown, meta };
}

function parse(bytes: Buffer): XmlElement {
  if (!isUtf8(bytes)) {
    throw new Error('the page is not valid UTF-8: convert the dump, or name its encoding in the XML declaration');
  }
  try {
    return parseXml(bytes.toString());
  } catch (error) {
    throw new Error(`its XML is damaged: ${messageOf(error)}`, { cause: error });
  }
}

function textOf(revision: XmlElement): string {
  const element = child(revision, 'text');
  if (!element) throw new Error('the page has no <revision> with a <text>');
  if (element.children.length > 0) {
    throw new Error(`its XML is damaged: <${element.children[0].name}> in its text is not escaped`);
  }
  if (!element.text && Number(attribute(element, 'bytes')) > 0 && attribute(element, 'deleted') === undefined) {
    throw new Error('the page has a size but no text, as in a stub dump: import a pages-articles dump instead');
  }
  return element.text;
}

/** The target; empty when the page is marked as a redirect and names none; undefined for any other page. */
function redirectOf(page: XmlElement, text: string): string | undefined {
  const mark = child(page, 'redirect');
  const stated = attribute(mark, 'title');
  if (stated) return stated;
  // Before schema 0.6 the mark has no title, and before 0.4 there is none. No header lists the wiki's keyword.
  const match = REDIRECT.exec(text);
  // A schema with <ns> marks every redirect, so there `#中国[[北京]]` starts a numbered list.
  const isKeyword = (word: string): boolean =>
    word.toLowerCase() === 'redirect' || (!child(page, 'ns') && REDIRECT_WORD.test(word));
  if (match && (mark || isKeyword(match[1]))) {
    return match[2].replaceAll('_', ' ').trim();
  }
  return mark ? '' : undefined;
}

function bodyOf(text: string, title: string, revision: XmlElement, site: Site): string {
  const language = CODE_MODELS.get(childText(revision, 'model'));
  if (language) return codeBlock(text, language);
  const editedOn = /^\d{4}-\d\d-\d\d/.exec(childText(revision, 'timestamp'))?.[0];
  return wikitextToMarkdown(text, { title, editedOn, namespaces: site.namespaces });
}

/** The title of a page whose XML may not parse. */
function salvageTitle(frame: Buffer): string {
  const written = /title>([^<]*)/.exec(frame.toString('utf8', 0, 4096))?.[1] ?? '';
  return parseXml(written).text.trim();
}
