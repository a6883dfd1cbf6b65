import { LIMITS } from '@shoal/core';
import t from 'tap';
import { convertFile } from '../dist/files/convert-file.js';
import { formatOfDownload, formatOfFile } from '../dist/index.js';
import { LOCKED_PDF, SCANNED_PDF, TIDES, TIDES_MARKDOWN, docx, drawn, odt, pdf, zip } from './support/files.ts';

const convert = (format, content, more = {}) => convertFile({ format, bytes: Buffer.from(content), ...more });
const markdown = async (format, content) => (await convert(format, content)).markdown;

async function gives(t, format, cases) {
  for (const [source, expected] of cases) t.equal(await markdown(format, source), expected);
}

t.test('headings, nested lists and tables give the same Markdown from every format', async (t) => {
  for (const [format, bytes] of Object.entries(TIDES)) t.equal(await markdown(format, bytes), TIDES_MARKDOWN, format);
});

t.test('HTML keeps what a reader sees, and text stays text', async (t) => {
  await gives(t, 'html', [
    ['<style>p{}</style><script>x()</script><p>a &amp; b<!-- c -->', 'a & b'],
    ['<h2>Use<a href="#use">¶</a></h2>', '## Use'],
    ['<head><script src="a.js"/></head><p>XHTML</p>', 'XHTML'],
    ['<b>one </b><b>run</b> and <b>W</b>ord<i> </i>so&shy;ft', '**one run** and Word soft'],
    [
      '# no heading<br>1. no list<br> <br>*a* max_retry_count 10<sup>2</sup>',
      '\\# no heading  \n1\\. no list\n\n\\*a\\* max_retry_count 10^2',
    ],
    ['<a href="/a (1)">x]</a> <a href="javascript:x()">y</a> <img src="data:," alt="z">', '[x\\]](/a%20%281%29) y z'],
    ['<pre><code class="language-js">a<br>  ```</code></pre><code>a*b</code>', '````js\na\n  ```\n````\n\n`a*b`'],
    ['<blockquote><p>a<p>b</blockquote><ol start=9><li>c<li><p>d<p>e</ol>', '> a\n>\n> b\n\n9. c\n10. d\n\n    e'],
    [
      '<table><tr><th rowspan=2>a|b<th colspan=2>c<tr><td>d<td><p>e<p>f</table>',
      '| a\\|b | c |  |\n| --- | --- | --- |\n|  | d | e f |',
    ],
    ['<table><tr><td>menu<td><h1>Layout</h1>text</table>', 'menu\n\n# Layout\n\ntext'],
    [`${'<span>'.repeat(20_000)}deep`, 'deep'],
  ]);
});

t.test('RTF is read in the code page of each font, without what it hides', async (t) => {
  await gives(t, 'rtf', [
    [String.raw`{\rtf1\ansicpg1251{\fonttbl{\f1\fcharset128 M;}}\'e4\'e0 {\f1\'93\'8c}}`, 'да 東'],
    [String.raw`{\rtf1\uc2 \u233\'3f\'3fa\uc0\u-10179\u-8704 \{\}}`, 'éa😀{}'],
    [String.raw`{\rtf1{\*\new x}{\pict\bin2 }}}{\v x}{\deleted x}a{\footnote b}}`, 'a[^1]\n\n[^1]: b'],
    [String.raw`{\rtf1{\field{\*\fldinst HYPERLINK "http://a.test"}{\fldrslt\b a}} b}`, '[**a**](http://a.test) b'],
  ]);
});

t.test('LaTeX keeps its mathematics, accents, links and own commands', async (t) => {
  await gives(t, 'tex', [
    [String.raw`caf\'e au \"{o}l R \& D, 5\% ${'``'}so'' -- \unknown{kept}`, 'café au öl R & D, 5% “so” – kept'],
    [String.raw`\newcommand{\hi}[2][Dear]{#1 #2!}\def\me{Ann}\hi{\me} \hi[Oh]{you}`, 'Dear Ann! Oh you!'],
    [String.raw`\def\loop{a\loop}\loop`, 'a'],
    [String.raw`$a_1 * b$ \begin{equation}x^2\label{e}\end{equation}`, '$a_{1} * b$\n\n$$x^{2}$$'],
    [
      String.raw`\href{http://a.test/~a%20b--c}{site} \cite[p.~1]{knuth} \verb|a_b|`,
      '[site](http://a.test/~a%20b--c) [knuth] `a_b`',
    ],
    ['\\begin{lstlisting}[language=C]\nint a; % b\n\\end{lstlisting}', '```c\nint a; % b\n```'],
    [String.raw`\begin{description}\item[Term] meaning\end{description}`, '- **Term** meaning'],
    [String.raw`\begin{tabular}{ll}\multicolumn{2}{c}{a}\\b&c\end{tabular}`, '| a |  |\n| --- | --- |\n| b | c |'],
  ]);
  t.match((await convert('tex', 'a \\input{chapter1}')).warnings, [/chapter1/]);
});

t.test('a long LaTeX document is cut only between paragraphs, and its commands hold throughout', async (t) => {
  const filler = `${'word '.repeat(1000)}\n\n`;
  const listing = '\\begin{verbatim}\n{ \\end{document}\n\n\\end{verbatim}';
  const body = `${filler}${listing}\\begin{quote}${filler}\\x\\end{quote}\n\n{\\bf ${filler}\\x}`;
  const text = await markdown('tex', `\\def\\x{end}\\title{T}\\begin{document}${body}\\end{document} notes`);
  t.equal(
    text.replace(/(word ?)+/g, 'w'),
    '# T\n\nw\n\n```\n{ \\end{document}\n```\n\n> w\n>\n> end\n\n**w**\n\n**end**',
  );
});

t.test('a log loses its colour codes', async (t) => {
  t.equal(await markdown('log', '\x1b[31mERROR\x1b[0m disk\r\n'), '```log\nERROR disk\n```');
});

t.test('an ODT leaves out deleted text and comments', async (t) => {
  const body =
    '<text:tracked-changes><text:p>x</text:p></text:tracked-changes><text:p>a<office:annotation>x</office:annotation></text:p>';
  t.equal(await markdown('odt', odt(body)), 'a');
});

t.test("an ODT's repeated cell fills each of its columns", async (t) => {
  const cell = (text, times = 1) =>
    `<table:table-cell table:number-columns-repeated="${times}"><text:p>${text}</text:p></table:table-cell>`;
  const table = `<table:table><table:table-row>${cell('a', 2)}${cell('', 2)}${cell('b')}</table:table-row></table:table>`;
  t.match(await markdown('odt', odt(table)), '| a | a |  |  | b |');
});

t.test('equations that are left out get a warning', async (t) => {
  const math = '<m:oMath xmlns:m="http://schemas.openxmlformats.org/officeDocument/2006/math"/>';
  const files = {
    docx: docx(`<w:p><w:r><w:t>a</w:t></w:r>${math}</w:p>`),
    odt: odt('<text:p>a<draw:frame><draw:object/></draw:frame></text:p>'),
  };
  for (const [format, file] of Object.entries(files))
    t.match(await convert(format, file), { markdown: 'a', warnings: [/equations.* left out/] });
});

t.test("a PDF's lines become paragraphs, across hyphens and pages, without running heads", async (t) => {
  const page = (number, ...lines) =>
    drawn(72, 760, 'Annual report') +
    lines.map((text, at) => drawn(72, 700 - 12 * at, text)).join('') +
    drawn(300, 40, number);
  const pages = [page('1', 'The first para-', 'graph goes on'), page('2', 'and ends here.'), page('3', 'Another.')];
  t.equal(await markdown('pdf', pdf(pages)), 'Annual report\n\nThe first paragraph goes on and ends here.\n\nAnother.');
  const contents = drawn(72, 700, 'One . . . . . . . 1') + drawn(72, 688, 'Two . . . . . . . 2');
  t.equal(await markdown('pdf', pdf([contents])), 'One … 1\n\nTwo … 2');
  t.match((await convert('pdf', pdf([pages[0], '']))).warnings, [/1 of 2 pages have no text.*: 2$/]);
});

t.test("a PDF's tags give its structure where it has them", async (t) => {
  const content = ['Title', 'a', 'b'].map(
    (text, id) => `/P <</MCID ${id}>> BDC ${drawn(72, 700 - 12 * id, text)} EMC\n`,
  );
  const tagged = pdf([`${content.join('')}/Artifact BMC ${drawn(72, 40, 'page 1')} EMC`], {
    catalog: '/StructTreeRoot<</K[6 0 R 7 0 R]/ParentTree<</Nums[0[6 0 R 8 0 R 9 0 R]]>>>>',
    more: [
      '<</S/H2/P<</Type/StructTreeRoot>>/Pg 4 0 R/K 0>>',
      '<</S/L/P<</Type/StructTreeRoot>>/K[8 0 R 9 0 R]>>',
      ...[1, 2].map((id) => `<</S/LI/P 7 0 R/Pg 4 0 R/K ${id}>>`),
    ],
  });
  t.equal(await markdown('pdf', tagged), '## Title\n\n- a\n- b');
});

t.test('Japanese in a font that the PDF does not carry is read', async (t) => {
  const system =
    '/CIDSystemInfo<</Registry(Adobe)/Ordering(Japan1)/Supplement 2>>/FontDescriptor<</FontName/Ryumin/Flags 4>>';
  const font = `/Subtype/Type0/BaseFont/Ryumin/Encoding/90ms-RKSJ-H/DescendantFonts[<</Type/Font/Subtype/CIDFontType0/BaseFont/Ryumin${system}>>]`;
  t.equal(await markdown('pdf', pdf(['BT /F 10 Tf 72 700 Td <938c8b9e> Tj ET'], { font })), '東京');
});

t.test('a file that is scanned, locked, cut or misnamed gets an error that says so', async (t) => {
  const oldOffice = Buffer.from('d0cf11e0a1b11ae100', 'hex');
  const cases = [
    ['pdf', SCANNED_PDF, /scanned/],
    ['pdf', LOCKED_PDF, /password/],
    ['docx', Buffer.concat([oldOffice, Buffer.from('EncryptedPackage', 'utf16le')]), /password/],
    ['odt', odt('', { 'META-INF/manifest.xml': '<manifest:encryption-data/>' }), /password/],
    ['pdf', TIDES.pdf.subarray(0, 100), /damaged or cut short/],
    ['docx', TIDES.docx.subarray(0, -30), /damaged or cut short/],
    ['rtf', TIDES.rtf.subarray(0, -30), /cut short/],
    ['odt', odt('<text:p>'), /content.xml is damaged/],
    ['pdf', '', /empty/],
    ['html', '<script>app()</script>', /no text/],
    ['pdf', '<!DOCTYPE html><p>Sign in', /not the .pdf file that its name says: it is an HTML page/],
    ['pdf', 'plain', /not the .pdf file/],
    ['docx', oldOffice, /Word 97/],
    ['docx', TIDES.odt, /it is a .odt file/],
    ['odt', TIDES.docx, /it is a .docx file/],
    ['docx', zip({ '_rels/.rels': '', 'xl/workbook.xml': '' }), /spreadsheet/],
    ['txt', TIDES.pdf, /it is a PDF/],
    ['md', TIDES.rtf, /it is RTF/],
    ['log', 'a\n\0\0\0\0\x01b', /not text: line 2/],
  ];
  for (const [format, content, message] of cases)
    await t.rejects(convert(format, content), { code: 'invalid', message });
});

t.test('what expands past a limit is refused, even when it lies about its size', async (t) => {
  await t.rejects(convert('docx', docx('', LIMITS.expandedBytes)), { code: 'tooLarge', message: /expandedBytes/ });
  await t.rejects(convert('docx', docx(' '.repeat(100_000), 1000)), /damaged/);
  const entities = '<!DOCTYPE a [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]><a>&b;</a>';
  await t.rejects(convert('odt', zip({ 'content.xml': entities })), /undefined entity/);
  const commands = [...'abcdefghi'].map((name, at) => `\\def\\x${name}{${`\\x${'bcdefghij'[at]}`.repeat(10)}}`);
  await t.rejects(convert('tex', `${commands.join('')}\\xa`), { code: 'tooLarge', message: /commands expand/ });
  const wide = await markdown('html', '<table><tr><td colspan=99999999 rowspan=99999999>a<td>b');
  t.ok(wide.length < 1000);
});

t.test("a format comes from a name's extension in any case, and a download's from its bytes first", async (t) => {
  const names = ['a.HTM', 'a.b.Markdown', 'README', '.profile', 'v1.0/notes'];
  t.strictSame(names.map(formatOfFile), ['html', 'md', 'txt', 'txt', 'txt']);
  t.equal(formatOfDownload('a.html', 'text/html', TIDES.pdf), 'pdf');
  t.equal(formatOfDownload('a.md', 'text/html', TIDES.html), 'html');
  t.equal(formatOfDownload('a.tex', 'text/plain', TIDES.tex), 'tex');
  t.equal(formatOfDownload('get', '', TIDES.docx), 'docx');
});
