import { CODE, GAP, LINE_BREAK, quoted } from './marks.js';
import { superscript } from './superscript.js';
import { around, bold, italic, joined, type TemplateCall, type TemplateRules } from './template-call.js';

/** Templates that stand for a fixed text. An entity keeps a character from being read as markup. */
const FIXED: [names: string, text: string][] = [
  ['!', '|'],
  ['!!', '||'],
  ['(!', '{|'],
  ['!-', '|-'],
  ['!), end, s-end, end box', '|}'],
  ['=', '='],
  ['pipe', '&#124;'],
  ['!(', '&#91;'],
  [')!', '&#93;'],
  ["', `", '&#39;'],
  ["'s", '&#39;s'],
  [`' ", '"`, '&#39;"'],
  [`" ', "'`, '"&#39;'],
  ['-"', '"'],
  ['nbsp, spaces, space, thinsp, sp, nbs, esd, hsp, hair space', '&nbsp;'],
  ['ndash, en dash, --', '–'],
  ['mdash, em dash, mdashb', '—'],
  ['snd, snds, spnd, spaced ndash, spaced en dash, dash', ' – '],
  ['·, dot, middot, •, bull', ' · '],
  ['nbhyph, non breaking hyphen', '-'],
  ['times', '×'],
  ['pi', 'π'],
  ['eqm', '⇌'],
  ['extinct', '†'],
  ['okina', 'ʻ'],
  ['tex', 'TeX'],
  ['latex', 'LaTeX'],
  ['break, br, pb, paragraph break', LINE_BREAK],
  ['m s.l.m.', 'm s.l.m.'],
  ['1er, ier', '1er'],
];

/** Table cells that show their argument, or else this. */
const VERDICTS = ['Yes', 'No', 'Partial', 'Unknown', 'N/A', 'Won', 'Pending', 'TBA', 'Free', 'Dropped'];

function quotation(call: TemplateCall): string {
  const text = call.get('text', 'quote', 'quotetext', 'testo', 1);
  const source = joined(', ', call.get('author', 'sign', 2), call.get('title'), call.get('source', 3));
  return text && quoted(joined('\n\n— ', text, source));
}

/** Templates that format, list, quote or link the text that they are given. */
export const TEXT_RULES: TemplateRules = [
  ...FIXED.map(([names, text]): TemplateRules[number] => [names, () => text]),
  ...VERDICTS.map((text): TemplateRules[number] => [text.toLowerCase(), (call) => call.get(1) || text]),
  ['nom', (call) => call.get(1) || 'Nominated'],
  ['pagename, fullpagename', (call) => call.page.title.slice(0, 255)],
  [
    `nowrap, nobr, nobreak, small, smaller, big, larger, large, huge, midsize, center, centre, nobold, noitalic, sc,
     smallcaps, small caps, sub, u, underline, abbr, tooltip, vanchor, visible anchor, math, unicode, inline-block,
     tutto attaccato, maiuscoletto, citazione necessaria, chiarire, citation needed span, cn span, ruby, notatypo,
     not a typo, proper name, as written, typo, nq, nastaliq, polytonic, overline, rh, pslink, ta, senza fonte,
     要出典範囲, forceconvert, bartable, abbrlink, nowraplinks, mathcal`,
    (call) => call.get(1, 'text'),
  ],
  [
    'resize, longitem, color, colour, font color, fontcolor, font, sort, script, bgcolor',
    (call) => call.get('text') || call.last,
  ],
  // Elsewhere this name takes a date. In Italian it wraps the words that need a source.
  ['cn', (call) => (call.get(1).split(' ', 3).length > 2 ? call.get(1) : '')],
  ['gloss, gls, lit, literal translation, "', (call) => around('"', call.get(1), '"')],
  ['ilq', (call) => around('「', call.get(1), '」')],
  ['mvar, var, em, italics correction', (call) => italic(call.get(1))],
  ['strong, bold', (call) => bold(call.get(1))],
  ['sup, exp, pow, apici', (call) => superscript(call.get(1))],
  ['code, mono, kbd, samp, tt', (call) => around(CODE, call.get(1, 'code'), CODE)],
  ['keypress, key press', (call) => call.values.join('+')],
  ['linktext, 語中改行', (call) => call.positional.join('')],
  ['angbr, angle bracket, vr', (call) => around('⟨', call.get(1), '⟩')],
  ['sic', (call) => joined(' ', call.positional.join(''), call.get('hide') ? '' : '&#91;sic&#93;')],
  ['incise', (call) => around('— ', call.get(1), ' —')],
  [
    'music',
    (call) =>
      new Map([
        ['flat', '♭'],
        ['sharp', '♯'],
        ['natural', '♮'],
      ]).get(call.get(1)),
  ],
  ['hlist, ubl, unbulleted list, vunblist, cslist, hlist-comma', (call) => call.values.join(', ')],
  ['bulleted list, blist, ordered list', (call) => `${call.values.map((item) => `\n* ${item}`).join('')}\n${GAP}`],
  [
    'plainlist, plain list, flatlist, columns-list, column-list, col-list, div col, colonnes, collapsible list',
    (call) => (call.last.includes('\n') || /^[*#]/.test(call.last) ? `\n${call.last}\n${GAP}` : ''),
  ],
  [
    'quote, blockquote, quotation, cquote, bquote, quote box, quotebox, poem quote, poemquote, citazione, zitat, цитата',
    quotation,
  ],
  ['block indent', (call) => around('\n: ', call.get('text', 1), `\n${GAP}`)],
  // A formula with its number, and boxes around one.
  ['numblk', (call) => call.get(1) + call.get(2)],
  ['equation box 1', (call) => around('\n:', call.get('equation'), `\n${GAP}`)],
  [
    'math theorem, math proof',
    (call) => around('\n\n', call.get('math_statement', 'proof') || call.last, `\n\n${GAP}`),
  ],
  ['term', (call) => around('\n; ', call.get('content', 'term', 1), `\n${GAP}`)],
  ['defn', (call) => around('\n: ', call.get('defn', 1), `\n${GAP}`)],
];
