export interface XmlElement {
  /** Without a namespace prefix. */
  name: string;
  /** As written. */
  attributes: string;
  text: string;
  children: XmlElement[];
}

/** A page has some twenty. The cap bounds the memory that a malformed one can take. */
const MAX_ELEMENTS = 100_000;
const TAG = /<(\/?)(?:[\w.-]+:)?([\w.-]+)((?:\s+[\w.:-]+\s*=\s*(?:"[^"<]*"|'[^'<]*')){0,64})\s*(\/?)>/y;
const ATTRIBUTE = /\s([\w.:-]+)\s*=\s*(?:"([^"]*)"|'([^']*)')/g;
const CHARACTER_REFERENCE = /&#(?:(\d{1,8})|x([\da-fA-F]{1,8}));/y;

/** Parses the content of an element. Throws when it is not well formed, saying where. */
export function parseXml(source: string): XmlElement {
  const xml = source.includes('\r') ? source.replace(/\r\n?/g, '\n') : source;
  const ancestors: XmlElement[] = [];
  let element: XmlElement = { name: '', attributes: '', text: '', children: [] };
  for (let at = 0, count = 0; at < xml.length;) {
    const open = xml.indexOf('<', at);
    element.text += decodeReferences(xml.slice(at, open < 0 ? xml.length : open));
    if (open < 0) break;
    TAG.lastIndex = open;
    const tag = TAG.exec(xml);
    if (!tag) {
      at = readSection(xml, open, element);
      continue;
    }
    at = TAG.lastIndex;
    if (tag[1]) {
      const parent = ancestors.pop();
      if (!parent) throw new Error(`</${tag[2]}> closes nothing`);
      if (tag[2] !== element.name) throw new Error(`<${element.name}> is closed by </${tag[2]}>`);
      element = parent;
    } else {
      if (++count > MAX_ELEMENTS) throw new Error(`it has more than ${MAX_ELEMENTS} elements`);
      const opened = { name: tag[2], attributes: tag[3], text: '', children: [] };
      element.children.push(opened);
      if (tag[4]) continue;
      ancestors.push(element);
      element = opened;
    }
  }
  if (ancestors.length > 0) throw new Error(`<${element.name}> is not closed`);
  return element;
}

function readSection(xml: string, open: number, element: XmlElement): number {
  const isData = xml.startsWith('<![CDATA[', open);
  const closer = isData ? ']]>' : xml.startsWith('<!--', open) ? '-->' : xml.startsWith('<?', open) ? '?>' : '';
  const end = closer ? xml.indexOf(closer, open + 2) : -1;
  if (end < 0) throw new Error(`the < of ${JSON.stringify(xml.slice(open, open + 20))} is not escaped`);
  if (isData) element.text += xml.slice(open + '<![CDATA['.length, end);
  return end + closer.length;
}

export function child(element: XmlElement | undefined, name: string): XmlElement | undefined {
  return element?.children.find((each) => each.name === name);
}

/** Trimmed; empty when there is no such child. */
export function childText(element: XmlElement | undefined, name: string): string {
  return child(element, name)?.text.trim() ?? '';
}

export function attribute(element: XmlElement | undefined, name: string): string | undefined {
  ATTRIBUTE.lastIndex = 0;
  for (let match; (match = ATTRIBUTE.exec(element?.attributes ?? ''));) {
    if (match[1] === name) return decodeReferences(match[2] ?? match[3]);
  }
  return undefined;
}

/** A reference that XML does not define stays as written: in an article, it is then read as HTML's. */
function decodeReferences(text: string): string {
  let decoded = '';
  let from = 0;
  for (let at = text.indexOf('&'); at >= 0; at = text.indexOf('&', at + 1)) {
    let character;
    if (text.startsWith('quot;', at + 1)) character = '"';
    else if (text.startsWith('lt;', at + 1)) character = '<';
    else if (text.startsWith('gt;', at + 1)) character = '>';
    else if (text.startsWith('amp;', at + 1)) character = '&';
    else if (text.startsWith('apos;', at + 1)) character = "'";
    else character = numberedCharacter(text, at);
    if (character === undefined) continue;
    decoded += text.slice(from, at) + character;
    from = text.indexOf(';', at) + 1;
  }
  return decoded + text.slice(from);
}

function numberedCharacter(text: string, at: number): string | undefined {
  CHARACTER_REFERENCE.lastIndex = at;
  const match = CHARACTER_REFERENCE.exec(text);
  const code = match ? (match[1] ? Number(match[1]) : parseInt(match[2], 16)) : 0;
  return code > 0 && code <= 0x10ffff ? String.fromCodePoint(code) : undefined;
}
