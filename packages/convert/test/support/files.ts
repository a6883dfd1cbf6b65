import { crc32, deflateRawSync, deflateSync } from 'node:zlib';

/* Small files of each binary format, written from the formats' specifications. */

/** `statedSize` makes every entry lie about its size. */
export function zip(entries: Record<string, string | Buffer>, statedSize?: number): Buffer {
  const [bodies, directory] = [[], []];
  let offset = 0;
  for (const [name, content] of Object.entries(entries)) {
    const data = Buffer.from(content);
    const packed = deflateRawSync(data, { level: 1 });
    const shared = Buffer.alloc(26);
    shared.writeUInt16LE(20, 0);
    shared.writeUInt16LE(8, 4);
    shared.writeUInt32LE(crc32(data), 10);
    shared.writeUInt32LE(packed.length, 14);
    shared.writeUInt32LE(statedSize ?? data.length, 18);
    shared.writeUInt16LE(name.length, 22);
    const place = Buffer.alloc(14);
    place.writeUInt32LE(offset, 10);
    bodies.push(Buffer.from('PK\x03\x04'), shared, Buffer.from(name), packed);
    directory.push(Buffer.from('PK\x01\x02\x14\x00'), shared, place, Buffer.from(name));
    offset += 30 + name.length + packed.length;
  }
  const end = Buffer.concat([Buffer.from('PK\x05\x06'), Buffer.alloc(18)]);
  for (const at of [8, 10]) end.writeUInt16LE(Object.keys(entries).length, at);
  end.writeUInt32LE(Buffer.concat(directory).length, 12);
  end.writeUInt32LE(offset, 16);
  return Buffer.concat([...bodies, ...directory, end]);
}

const WORD = 'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"';

export function docx(body: string, statedSize?: number): Buffer {
  const level = (at, kind) => `<w:lvl w:ilvl="${at}"><w:numFmt w:val="${kind}"/></w:lvl>`;
  const parts = {
    '_rels/.rels': '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"/>',
    'word/document.xml': `<w:document ${WORD}><w:body>${body}</w:body></w:document>`,
    'word/numbering.xml': `<w:numbering ${WORD}><w:abstractNum w:abstractNumId="0">${level(0, 'bullet')}${level(1, 'decimal')}</w:abstractNum><w:num w:numId="1"><w:abstractNumId w:val="0"/></w:num></w:numbering>`,
  };
  return zip(parts, statedSize);
}

export function odt(body: string, more = {}): Buffer {
  const styles = `<text:list-style style:name="L"><text:list-level-style-bullet/><text:list-level-style-number/></text:list-style>`;
  return zip({
    mimetype: 'application/vnd.oasis.opendocument.text',
    'content.xml': `<office:document-content><office:automatic-styles>${styles}</office:automatic-styles><office:body><office:text>${body}</office:text></office:body></office:document-content>`,
    ...more,
  });
}

export function drawn(x: number, y: number, text: string, size = 10): string {
  return `BT /F ${size} Tf ${x} ${y} Td (${text}) Tj ET\n`;
}

const HELVETICA = '/Subtype/Type1/BaseFont/Helvetica/Encoding/WinAnsiEncoding';

/** Object 1 is the catalog, 3 the font, and 4, 6, 8... the pages, which `more` follow. */
export function pdf(
  pages: (string | Buffer)[],
  { catalog = '', trailer = '', font = HELVETICA, more = [] } = {},
): Buffer {
  const objects = [
    `<</Type/Catalog/Pages 2 0 R${catalog}>>`,
    `<</Type/Pages/Count ${pages.length}/Kids[${pages.map((_, at) => `${4 + 2 * at} 0 R`).join(' ')}]>>`,
    `<</Type/Font${font}>>`,
    ...pages.flatMap((content, at) => {
      const stream = deflateSync(typeof content === 'string' ? Buffer.from(content, 'latin1') : content, { level: 1 });
      return [
        `<</Type/Page/Parent 2 0 R/StructParents 0/MediaBox[0 0 612 792]/Resources<</Font<</F 3 0 R>>>>/Contents ${5 + 2 * at} 0 R>>`,
        `<</Length ${stream.length}/Filter/FlateDecode>>stream\n${stream.toString('latin1')}\nendstream`,
      ];
    }),
    ...more,
  ];
  let file = '%PDF-1.7\n';
  let table = `xref\n0 ${objects.length + 1}\n0000000000 65535 f \n`;
  for (const [at, object] of objects.entries()) {
    table += `${String(file.length).padStart(10, '0')} 00000 n \n`;
    file += `${at + 1} 0 obj\n${object}\nendobj\n`;
  }
  const end = `trailer\n<</Size ${objects.length + 1}/Root 1 0 R${trailer}>>\nstartxref\n${file.length}\n%%EOF\n`;
  return Buffer.from(file + table + end, 'latin1');
}

export const LOCKED_PDF = pdf([drawn(72, 700, 'secret')], {
  trailer: `/ID[<00><00>]/Encrypt<</Filter/Standard/V 1/R 2/P -4/O<${'ab'.repeat(32)}>/U<${'cd'.repeat(32)}>>>`,
});

export const SCANNED_PDF = pdf(['q 612 0 0 792 0 0 cm BI /W 1 /H 1 /BPC 8 /CS /G ID x EI Q']);

/** What each of `TIDES` converts to. */
export const TIDES_MARKDOWN = `# Tides

The sea rises twice a day.

- Spring
  1. Full moon
- Neap

| Port | Range |
| --- | --- |
| Brest | 7 m |`;

const ROWS = [
  ['Port', 'Range'],
  ['Brest', '7 m'],
];
const rows = (row, cell) =>
  ROWS.map((cells) => row.replace('%', cells.map((text) => cell.replace('%', text)).join(''))).join('');
const word = (text, format = '') => `<w:p><w:pPr>${format}</w:pPr><w:r><w:t>${text}</w:t></w:r></w:p>`;
const wordItem = (text, level) => word(text, `<w:numPr><w:ilvl w:val="${level}"/><w:numId w:val="1"/></w:numPr>`);
const odtItem = (text, inner = '') => `<text:list-item><text:p>${text}</text:p>${inner}</text:list-item>`;

/** One document, in each format that has structure. */
export const TIDES = {
  html: Buffer.from(
    `<h1>Tides</h1><p>The sea rises twice a day.<ul><li>Spring<ol><li>Full moon</ol><li>Neap</ul><table>${rows('<tr>%', '<td>%')}</table>`,
  ),
  docx: docx(
    word('Tides', '<w:pStyle w:val="Heading1"/>') +
      word('The sea rises twice a day.') +
      (wordItem('Spring', 0) + wordItem('Full moon', 1) + wordItem('Neap', 0)) +
      `<w:tbl>${rows('<w:tr>%</w:tr>', `<w:tc>${word('%')}</w:tc>`)}</w:tbl>`,
  ),
  odt: odt(
    '<text:h text:outline-level="1">Tides</text:h><text:p>The sea rises<text:s/>twice a day.</text:p>' +
      `<text:list text:style-name="L">${odtItem('Spring', `<text:list>${odtItem('Full moon')}</text:list>`)}${odtItem('Neap')}</text:list>` +
      `<table:table>${rows('<table:table-row>%</table:table-row>', '<table:table-cell><text:p>%</text:p></table:table-cell>')}</table:table>`,
  ),
  rtf: Buffer.from(
    String.raw`{\rtf1\ansi{\stylesheet{\s1\b heading 1;}}\pard\s1 Tides\par\pard The sea rises twice a day.\par
{\listtext\'95\tab}\pard\ls1 Spring\par{\listtext 1.\tab}\pard\ls1\ilvl1 Full moon\par{\listtext\'95\tab}\pard\ls1 Neap\par
${rows('\\trowd\\pard\\intbl %\\row', '%\\cell ')}}`,
  ),
  tex: Buffer.from(
    String.raw`\documentclass{article}\begin{document}\section{Tides}\label{tides} The sea rises % a comment
twice a day. \begin{itemize}\item Spring\begin{enumerate}\item Full moon\end{enumerate}\item Neap\end{itemize}
\begin{tabular}{ll}\hline Port & Range \\ \hline Brest & 7~m \\ \hline\end{tabular}\end{document}`,
  ),
  pdf: pdf([
    drawn(72, 720, 'Tides', 20) +
      drawn(72, 690, 'The sea rises twice a day.') +
      (drawn(72, 660, '\x95 Spring') + drawn(100, 648, '1. Full moon') + drawn(72, 636, '\x95 Neap')) +
      ROWS.map(([port, range], at) => drawn(72, 600 - 12 * at, port) + drawn(200, 600 - 12 * at, range)).join(''),
  ]),
};
