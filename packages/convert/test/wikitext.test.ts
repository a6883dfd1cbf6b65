import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { readSite } from '../dist/dump/site.js';
import { wikitextToMarkdown } from '../dist/wikitext/wikitext.js';

const convert = (wikitext) => wikitextToMarkdown(wikitext, { title: 'Reef', editedOn: '2024-05-01', ...readSite('') });

function promise(title, cases) {
  t.test(title, async (t) => {
    for (const [wikitext, markdown] of cases)
      t.equal(convert(wikitext), markdown, JSON.stringify(wikitext.slice(0, 60)));
  });
}

promise('headings keep their level, and sections left empty go', [
  ['Lead\nline.\n\nMore.\n== A ==\n=== B === <!-- c -->\nText', 'Lead line.\n\nMore.\n\n## A\n\n### B\n\nText'],
  ['==A==\n===Notes===\n{{reflist}}\n==B==\nb\n==Links==\n* {{dmoz|x}}\n[[Category:C]]', '## B\n\nb'],
  ['=Top=\nx\n----\ny\n;Notes\n{{notelist}}', '## Top\n\nx\n\n---\n\ny'],
]);

promise('lists nest, and definitions and quotations stand apart', [
  ['* a\n*# b\n*#* c\n* d\ntext', '- a\n  1. b\n     - c\n- d\n\ntext'],
  ['*** deep\n* top', '- deep\n- top'],
  ['; reef : a ridge\n;shoal\n: a bank', '**reef**: a ridge\n\n**shoal**\n\n> a bank'],
  ['Said:<blockquote>One.\n\nTwo.</blockquote> Then.', 'Said:\n\n> One.\n>\n> Two.\n\nThen.'],
  ['{{quote|text=Row.|author=A sailor}} Then.', '> Row.\n>\n> — A sailor\n\nThen.'],
  ['<poem>\none\n two\n</poem>', '> one  \n> two'],
]);

promise('emphasis nests and touches its words', [
  ["''a'', '''b''', '''''c'''''", '*a*, **b**, ***c***'],
  ["x'' a ''y '''open", 'x *a* y **open**'],
  ["the ''Eagle'''s legs", "the *Eagle'*s legs"],
  ["a ''{{gone}}'' <b>b</b><i>c</i>", 'a **b***c*'],
]);

promise('internal links are their text, and external ones are links', [
  ['[[fish]]es, [[Cod (fish)|cod]], [[Ray (fish)|]]', 'fishes, cod, Ray'],
  ['[[:Category:Fish]] [[wikt:fin]] [[CSI: Miami]]', 'Category:Fish fin CSI: Miami'],
  ["[https://example.org/a_(b) the ''site'']", '[the *site*](https://example.org/a_%28b%29)'],
  ['[//example.org] [not a link]', '<https://example.org> [not a link]'],
]);

promise('what is not prose leaves no debris', [
  ['{{Infobox|a={{b|{{{c|}}}}}|d=[[e|f]]\n|g=<ref>}}</ref>}}\nText', 'Text'],
  ['A<ref name="x">{{cite web|title=T}}</ref>, b<ref name=x/>.<!-- {{ -->', 'A, b.'],
  ['[[File:a.png|thumb|A [[b]] [http://example.org c]]]Text [[Bild:b.JPG|mini]]', 'Text'],
  ['__NOTOC__Text __FILE__\n[[de:Riff]]\n<gallery>\na.png|b\n</gallery>', 'Text \\_\\_FILE_\\_'],
  ['Reef ({{audio|a}}; born 1900) and ({{audio|b}}) more {{fact}}.', 'Reef (born 1900) and more.'],
  ['-{zh-hans:计算机;zh-hant:電腦}-', '计算机'],
]);

promise('templates that carry facts keep them', [
  ['It is {{convert|42|km}} long and has {{formatnum:900}} bridges.', 'It is 42 km long and has 900 bridges.'],
  ['{{convert|3|to|5|km2|sqmi|0|abbr=on}}, {{cvt|6|ft|2|in|m}}, {{convert|-4|C}}', '3 to 5 km², 6 ft 2 in, -4 °C'],
  ['{{nowrap|1=a = {{lang|fr|[[mer|la mer]]}}}} {{lang-de|Meer}}', 'a = la mer Meer'],
  ['{{birth date and age|1930|08|05}}; {{as of|2020|3|lc=y}}', '5 August 1930; as of March 2020'],
  ['{{frac|2|1|4}} {{frac|3}} {{val|6.02|e=23}} 10<sup>−6</sup> 1<sup>st</sup>', '2 1/4 1/3 6.02×10²³ 10⁻⁶ 1st'],
  ['{{coord|52|31|N|13|24|E|type:city}} {{nihongo|Tokyo|東京}}', '52°31′N 13°24′E Tokyo (東京)'],
  ['{{#if:x|a|b}}{{#ifeq:1|2|c|d}}{{#switch:k|j|k|l=e|f}} {{PAGENAME}}', 'ade Reef'],
  ['* {{cite book|author=Anon.|year=1900|title=Tides|publisher=Port}}', '- Anon. (1900). *Tides*. Port.'],
]);

promise('templates that name or reckon give their words, as on the day of the edit', [
  ['{{age|1969|7|20}} years by {{CURRENTYEAR}}, {{age|1900|1|1|1950|1|1}} before', '54 years by 2024, 50 before'],
  ['{{#expr: (1 + 2) * 4 / 7 round 2}}, {{#expr: -2^2 mod 3}}, {{#expr: 0.1 + 0.2}}', '1.71, 1, 0.3'],
  ['a {{#expr: 5 + {{population|x}} }}{{#expr: 1/0}}{{#expr: (1}} b', 'a b'],
  ['{{Pop density|3,000|400|km2|prec=1}}, {{percentage|1|8|1}}', '7.5 per km², 12.5%'],
  ['${{Format price|{{inflation|US|3000|2003}}}}', '$3000 (in 2003)'],
  [
    '* {{annotated link|Atoll}}\n* {{flagathlete|[[A Diver]]|AUS}}\n* {{USA|Ziel=Miami}}',
    '- Atoll\n- A Diver (AUS)\n- Miami',
  ],
  ['* {{bandiera|Francia|nome}}\n* {{Gemellaggio|Francia|Brest|1966}}', '- Francia\n- Brest, Francia (1966)'],
  ['「{{en|I swim.}}」{{en}} {{TA|158 221}}{{cn|May 2008}}', '「I swim.」 158 221'],
  ['{{NumBlk|:|<math>a=b</math>|{{EquationRef|1}}}}', '$$\na=b\n$$'],
  ["* {{cite thesis|title=''The ''Beagle'' log''|publisher=Port}}", '- *The Beagle log*. Port.'],
]);

promise('code and maths stay as written', [
  ['<syntaxhighlight lang="C">\nint a[[2]] = {{1}};\n</syntaxhighlight>', '```c\nint a[[2]] = {{1}};\n```'],
  ['a\n x = 1\n  y\nb', 'a\n\n```\nx = 1\n y\n```\n\nb'],
  ["<code>a*[[b]] &lt;c</code> <nowiki>''[[d]]''</nowiki>", "`a*b <c` ''[[d]]''"],
  ['<pre>```</pre>', '````\n```\n````'],
  ['If <math>a_{1}^{{2}}</math>:\n:<math>x|y</math>', 'If $a_{1}^{{2}}$:\n\n$$\nx|y\n$$'],
]);

promise('text is never read as Markdown or HTML', [
  ['2*3 `a` snake_case &lt;script&gt; 1&nbsp;m &eacute;', '2\\*3 \\`a\\` snake_case \\<script> 1 m é'],
  ['<nowiki>#</nowiki> a\n\n1969. A year\n\n> b', '\\# a\n\n1969\\. A year\n\n\\> b'],
]);

promise('tables keep their cells in their columns', [
  [
    '{| class="x"\n|+ Fish\n! Name !! Size\n|-\n| style="a" | [[a|Cod]] || 1{{pipe}}2\n|-\n| Ray<br>Skate\n|\n* x\n* y\n|}\nAfter',
    '**Fish**\n\n| Name | Size |\n| --- | --- |\n| Cod | 1\\|2 |\n| Ray; Skate | x; y |\n\nAfter',
  ],
  [
    '{|\n! rowspan=2 | Sea !! colspan=2 | Depth\n|-\n! min !! max\n|-\n| rowspan="2" | North || 1 || 2\n|-\n| 3 || 4\n|}',
    '| Sea | Depth min | Depth max |\n| --- | --- | --- |\n| North | 1 | 2 |\n| North | 3 | 4 |',
  ],
  ['{|\n!a!!b\n|-\n|c||\n{|\n|d||e\n|}\n|}', '| a | b |\n| --- | --- |\n| c | d e |'],
  ['<table><tr><th>a</th><th>b</th></tr><tr><td>c</td><td>d</td></tr></table>', '| a | b |\n| --- | --- |\n| c | d |'],
  ['{|\n|\n* left\n|\n* right\n|}', '- left\n\n- right'],
]);

promise('markup that is never closed loses no text', [
  ['a {{b [[c <ref>d {{convert|1|m}}', 'a b c d 1 m'],
  [`${'{{'.repeat(5000)} a {{nowrap|b}}`, 'a b'],
  ['{|\n|a\n== B ==\nc', 'a\n\n## B\n\nc'],
]);

const PIECES = [
  ...'{{ }} {{{ }}} [[ ]] [ ] | || ! !! = == {| |} |- |+ * # : ; < > <!-- --> -{ }- & &#3; &#xD800; ( ) ` _ a é 1'.split(
    ' ',
  ),
  ...'ref nowiki math pre code sup poem blockquote table td b'.split(' ').flatMap((tag) => [`<${tag}>`, `</${tag}>`]),
  ...'convert nowrap quote coord date bio lang lc:X #switch:a #expr:1 citation frac m url age pct'
    .split(' ')
    .map((name) => `{{${name}|`),
  ...["''", "'''", ' ', '\n', '\n', '\n\n', '\x03', '[http://a ', 'File:', 'colspan=999 rowspan=999|'],
];

t.test('any markup converts, to text of a bounded size with no internal mark in it', async (t) => {
  const property = fc.property(fc.array(fc.constantFrom(...PIECES), { maxLength: 80, size: 'max' }), (pieces) => {
    const wikitext = pieces.join('');
    const markdown = convert(wikitext);
    assert.ok(![...markdown].some((character) => character < '\t'));
    assert.ok(markdown.length <= 30 * wikitext.length);
    assert.doesNotMatch(markdown, /undefined|NaN/);
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 10_000 }));
});

t.test('no construct overflows the stack, however often it is repeated or nested', async (t) => {
  const lost = PIECES.filter((piece) => !convert(`first\n\n${piece.repeat(20_000)}`).startsWith('first'));
  t.same(lost, []);
  t.equal(convert(`${'{{nowrap|'.repeat(20_000)}a${'}}'.repeat(20_000)}`).at(-1), 'a');
});

// Work that grew with the square of these would take minutes each, and so past the test's time limit.
t.test('long seeded runs of hostile markup all convert', async (t) => {
  const run = fc.array(fc.constantFrom(...PIECES), { minLength: 1, maxLength: 3 }).map((pieces) => pieces.join(''));
  const shapes = [
    ...fc.sample(fc.tuple(run, run, run), { seed: 2, numRuns: 30 }),
    ['{|', '\n!a\n|-\n!b\n|-', '\n|c||d'],
  ];
  for (const [start, first, second] of shapes) {
    const repeats = Math.ceil(400_000 / (first.length + second.length));
    const wikitext = `first\n\n${start}${first.repeat(repeats)}${second.repeat(repeats)}`;
    try {
      t.ok(convert(wikitext).startsWith('first'));
    } catch (error) {
      t.equal(error.code, 'tooLarge');
    }
  }
});
