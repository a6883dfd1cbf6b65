import { loadConversion, type FileFormat } from '@shoal/convert';
import { ShoalError } from '@shoal/core';
import { pdfOf, zipOf } from './containers.js';
import { bytesOf, piecesOf, repeating, type Grammar } from './grammar.js';

const TEXT = [' ', '\n', '\n\n', 'word', 'é', '1', '*', '`', '[', ']', '|'];

const RTF = String.raw`{ } \par \pard \b \i0 \cell \row \intbl \* \u-1 \uc9 \'e9 \bin3 \line {\footnote {\shptxt {\listtext
  \ilvl3 \s1 {\fonttbl \f1 \fcharset128 {\field {\*\fldinst HYPERLINK \fldrslt {\stylesheet \super \\ {\listtext1.}a\par`;
const FRONT_MATTER = `--- ... : - &a *a << { } " ' # ? !x > ,`;
// Libraries parse HTML and LaTeX, and what never closes is their business. These close, and reach our own code.
const HTML = `<p>a <b>a</b> <i></i> <br> <hr> <h1>a</h1> <li>a <sup>1</sup> <pre>a</pre> <blockquote>a</blockquote> &#0;
  <ol><li>a</ol> <table><tr><td>a<td>b</table> <code>a</code>`;
const LATEX = String.raw`{a} {} $a$ \\ & % \x \x{a} \def\x#1{#1#1} \newcommand{\y}[1][]{#1} \y \em \section{a} \url{%}
  \footnote{a} \'e \verb|a| \cite{a} \input{a} \begin{itemize}\item\end{itemize} \begin{tabular}{c}a&b\\\end{tabular}
  \begin{verbatim}a\end{verbatim} -- ~`;
const PDF = [
  '(Word)Tj ',
  '(word-)Tj ',
  '(\\225)Tj ',
  '(1. a)Tj ',
  '( )Tj ',
  '(. )Tj ',
  'T* ',
  '/F 20 Tf ',
  '/F 10 Tf ',
];
const PDF_MOVES = ['30 0 Td ', '0 -30 Td ', '(a)Tj 40 0 Td (b)Tj -40 -12 Td ', "(a.)' ", '5 -12 Td (- a)Tj '];

const tag = (name: string, inner = 'a'): string => `<${name}>${inner}</${name.split(' ')[0]}>`;
const ODT_CELL = tag('table:table-cell table:number-columns-repeated="99"', tag('text:p'));
const ODT = [
  ...['text:p', 'text:h', 'text:span text:style-name="S"', 'text:a xlink:href="b"', 'text:note-body'].map((name) =>
    tag(name),
  ),
  tag('text:list text:style-name="S"', tag('text:list-item', tag('text:p'))),
  tag('text:list', tag('text:list-item', tag('text:h'))),
  tag('table:table', tag('table:table-row', ODT_CELL)),
  ...['<text:s text:c="99"/>', '<text:line-break/>', '<style:text-properties fo:font-style="italic"/>', ' ', '*'],
];

/** The first two runs also define the styles that the body uses. */
function odtOf(runs: string[]): Buffer {
  const styles = ['style:style', 'text:list-style'].map((name) => tag(`${name} style:name="S"`, runs[0] + runs[1]));
  const parts = tag('office:automatic-styles', styles.join('')) + tag('office:body', tag('office:text', runs.join('')));
  return zipOf('content.xml', Buffer.from(tag('office:document-content', parts)));
}

async function convertOrRefuse(format: FileFormat, bytes: Buffer): Promise<void> {
  const { convertFile } = await loadConversion();
  await convertFile({ format, bytes }).catch((error: unknown) => {
    // These words are what `convertFile` makes of a crash.
    if (!(error instanceof ShoalError) || error.message.startsWith('it cannot be read as')) throw error;
  });
}

function reading(format: FileFormat, wrap: (body: Buffer, runs: Buffer[]) => string | Buffer): Grammar['prepare'] {
  return (runs) => {
    const bytes = Buffer.from(wrap(Buffer.concat(runs), runs));
    return () => convertOrRefuse(format, bytes);
  };
}

export const FILE_GRAMMARS: Grammar[] = [
  { parser: 'RTF', pieces: piecesOf(RTF, ...TEXT), prepare: reading('rtf', (body) => `{\\rtf1 ${body.toString()}}`) },
  {
    parser: 'front matter',
    pieces: piecesOf(FRONT_MATTER, ...TEXT, 'a: ', '\n  ', '\nb: c', '\n---\n'),
    smallBytes: 6000,
    prepare: reading('md', (body) => `---\na: ${body.toString()}\n---\n`),
  },
  {
    parser: 'HTML',
    pieces: piecesOf(HTML, ...TEXT, '<a href=x>[</a>', '<img alt=a src=b>'),
    known: [repeating('<table>', '<tr><td>a<td>b'), repeating('<table><tr>', '<td rowspan=999>a')],
    smallBytes: 20_000,
    prepare: reading('html', (body) => `<ul>${body.toString()}`),
  },
  { parser: 'ODT', pieces: bytesOf(ODT), prepare: reading('odt', (_, runs) => odtOf(runs.map(String))) },
  {
    parser: 'LaTeX',
    pieces: piecesOf(LATEX, ...TEXT),
    known: [repeating(String.raw`\newcommand{\y}[1][]{#1}`, '\\y[')],
    smallBytes: 2000,
    prepare: reading('tex', (body) => body),
  },
  {
    parser: 'PDF layout',
    pieces: bytesOf([...PDF, ...PDF_MOVES]),
    smallBytes: 10_000,
    prepare: reading('pdf', (body) => pdfOf(body.toString())),
  },
  {
    parser: 'code pages',
    pieces: [
      ...bytesOf([...TEXT, '\r', '\x1b[0m', '\x1b[']),
      ...[0xe9, 0x81, 0xc3, 0xff].map((byte) => Buffer.of(byte)),
    ],
    prepare: reading('log', (body) => body),
  },
];
