import { readFileSync } from 'node:fs';

export const HEADER = `<mediawiki xmlns="http://www.mediawiki.org/xml/export-0.11/" xml:lang="de">
  <siteinfo>
    <namespaces>
      <namespace key="0" />
      <namespace key="1">Diskussion</namespace>
      <namespace key="6">Datei</namespace>
      <namespace key="14">Rubrik</namespace>
    </namespaces>
  </siteinfo>
`;
export const FOOTER = '</mediawiki>\n';

export function revision(text, timestamp = '2024-05-01T10:00:00Z', id = 70) {
  const escaped = text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
  return `<revision>
      <id>${id}</id>
      <timestamp>${timestamp}</timestamp>
      <contributor><username>Example</username><id>3</id></contributor>
      <text xml:space="preserve">${escaped}</text>
    </revision>`;
}

export function page(title, text, fields = '<ns>0</ns><id>7</id>') {
  return `  <page>\n    <title>${title}</title>${fields}\n    ${revision(text)}\n  </page>\n`;
}

export function dump(...pages) {
  return HEADER + pages.join('') + FOOTER;
}

export async function* chunksOf(data, size = Infinity) {
  const bytes = Buffer.from(data);
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

export const ARTICLES = { namespaces: [0], skipRedirects: false };

/** Everything that a read gives: its pages, and the error that ended it, if one did. */
export async function readAll(reader, input, options = {}) {
  const source = typeof input === 'string' || input instanceof Uint8Array ? chunksOf(input) : input;
  const pages = [];
  try {
    for await (const group of reader.read(source, { ...ARTICLES, ...options })) pages.push(...group.pages);
    return { pages, error: undefined };
  } catch (error) {
    return { pages, error };
  }
}

function cycle(bytes, length) {
  return Buffer.from(Array.from({ length }, (_, i) => bytes[(i + Math.floor(i / 97)) % bytes.length]));
}

/** What each file in fixtures/ holds. `NAME.bz2` is the output of `bzip2 -1` for the sample of that name. */
export const SAMPLES = {
  first: Buffer.from(HEADER + page('Herring', "The '''herring''' swims in shoals.")),
  second: Buffer.from(page('Sardine', 'The sardine is small.')),
  third: Buffer.from(page('Mackerel', 'The mackerel is fast.') + FOOTER),
  blocks: Buffer.from(dump(...Array.from({ length: 1000 }, (_, i) => page(`Buoy ${i}`, `Buoy ${i} marks a reef.`)))),
  empty: Buffer.alloc(0),
  periodic: Buffer.from('ab'.repeat(5000)),
  runs: Buffer.concat([1, 3, 4, 5, 255, 259, 260, 70_000, 4].map((length, i) => Buffer.alloc(length, i))),
  'every-byte': cycle(
    Array.from({ length: 256 }, (_, i) => (i * 167) % 256),
    5000,
  ),
  // A block lists the bytes that it uses as a bitmap. These make that bitmap spell the magic number of a block.
  'false-magic': cycle(Buffer.from('"#\')/1347:=>ACFGIKLO'), 150_000),
};

export function packed(name) {
  return readFileSync(new URL(`../fixtures/${name}.bz2`, import.meta.url));
}
