import { ShoalError } from '@shoal/core';
import fc from 'fast-check';
import t from 'tap';
import { convertFile } from '../dist/files/convert-file.js';
import { arrangeLines } from '../dist/files/formats/pdf-blocks.js';
import { linesOf } from '../dist/files/formats/pdf-lines.js';
import { writeMarkdown } from '../dist/files/markdown/writer.js';
import { odt } from './support/files.ts';

const RUNS = { seed: 7, numRuns: Number(process.env.SHOAL_FUZZ_RUNS ?? 300) };
const words = (text: string): string[] => [...text.split(/\s+/), ' ', '\n', 'word', 'é', '1', '*', '`', '[', ']', '|'];
const nested = (tag: string, inner = 'a'): string => `<${tag}>${inner}</${tag.split(' ')[0]}>`;

/** For each format, the pieces that its reader acts on, and how to make a file of them. */
const GRAMMARS = {
  rtf: {
    pieces: words(String.raw`{ } \par \pard \b \i0 \cell \row \intbl \* \u-1 \u55357? \uc9 \'e9 \'9 \bin3 \bin-1 \line
      {\footnote {\shptxt {\listtext \ilvl3 \ilvl-2 \s1 \outlinelevel-5 {\fonttbl \f1 \fcharset128 \ansicpg1200 \ansicpg9
      {\field {\*\fldinst HYPERLINK \fldrslt {\stylesheet \super \ \\`),
    file: (body) => `{\\rtf1 ${body}}`,
  },
  html: {
    pieces:
      words(`<p> <b> </b> <code> <pre> <br> <hr> <h1> <ul> <ol> <li> </ul> <table> <tr> <td> </table> <sup> <blockquote>
      &#0; &#xd800; <note> <math> <caption>`).concat(
        '<a href="a b">',
        '<td colspan=9 rowspan=-1>',
        '<img alt=] src=(>',
      ),
    file: (body) => body,
  },
  tex: {
    pieces:
      words(String.raw`{a} {} $a$ \\ & % \def \x \def\x#1{#1#1} \newcommand \newcommand{\y}[1][]{#2} \y # \item \em
      \section \href \url \footnote \multicolumn \' \begin{itemize}\item\end{itemize} \begin{tabular}&\\\end{tabular}`),
    file: (body) => body,
  },
  md: {
    pieces: words(`--- ... : - &a *a << { } " ' # ? !x > \r \0 \ufeff`).concat('a: ', '\n  ', '\n---\n'),
    file: (body) => `---\na: ${body}\n---\n`,
  },
  odt: {
    pieces: [
      ...['text:p', 'text:h text:outline-level="-1"', 'text:list', 'text:note-body', 'table:table'].map((tag) =>
        nested(tag),
      ),
      nested('text:list', nested('text:list-item', nested('text:h'))),
      nested(
        'table:table',
        nested('table:table-row', nested('table:table-cell table:number-columns-repeated="1e9"', '')),
      ),
      '<text:s text:c="-4"/>',
      '<text:p>',
    ],
    file: odt,
  },
};

/** `it cannot be read as` is what `convertFile` makes of a crash, of ours or of a library. */
async function convertOrRefuse(format, content) {
  try {
    const { markdown } = await convertFile({ format, bytes: Buffer.from(content) });
    if (!markdown.isWellFormed()) throw new Error('half a character');
  } catch (error) {
    if (!(error instanceof ShoalError) || error.message.startsWith('it cannot be read as')) throw error;
  }
}

t.test('any mix of the pieces of a format converts, or is refused in words of ours', async (t) => {
  for (const [format, { pieces, file }] of Object.entries(GRAMMARS)) {
    const bodies = fc.array(fc.constantFrom(...pieces), { maxLength: 30, size: 'max' });
    await t.resolves(
      fc.assert(
        fc.asyncProperty(bodies, (body) => convertOrRefuse(format, file(body.join('')))),
        RUNS,
      ),
      format,
    );
  }
  const bytes = fc.uint8Array({ maxLength: 40 });
  await t.resolves(
    fc.assert(
      fc.asyncProperty(bytes, (each) => convertOrRefuse('txt', each)),
      RUNS,
    ),
    'bytes',
  );
});

const piece = fc.record({
  text: fc.constantFrom('Word', 'word-', '•', '1.', '7', ' ', '\uf0b7', '東'),
  x: fc.nat(200),
  y: fc.nat(8).map((line) => 12 * line),
  width: fc.nat(40),
  size: fc.constantFrom(1, 10, 10, 20),
});
const layOut = (pages) => writeMarkdown(arrangeLines(pages.map((pieces, at) => linesOf(pieces, at))));

t.test('wherever a PDF puts its words, none is lost', async (t) => {
  const count = (text) => text.match(/word/gi)?.length ?? 0;
  const pages = fc.array(fc.array(piece, { maxLength: 30, size: 'max' }), { maxLength: 2 });
  const keepsWords = (given) =>
    count(layOut(given)) ===
    count(
      given
        .flat()
        .map(({ text }) => text)
        .join(' '),
    );
  t.doesNotThrow(() => fc.assert(fc.property(pages, keepsWords), RUNS));
});
