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
  ['nbsp, spaces, space, thinsp, sp, nbs', '&nbsp;'],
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
  ['break, br', LINE_BREAK],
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

/** One in a list of works. Those inside `<ref>` go with it. */
function citation(call: TemplateCall): string {
  const title = call.get('title', 'titolo', 'titre', 'titel', 'título');
  const author =
    joined(
      ', ',
      call.get('last', 'last1', 'cognome', 'nom', 'nom1'),
      call.get('first', 'first1', 'nome', 'prénom', 'prénom1'),
    ) || call.get('author', 'author1', 'authors', 'autore', 'auteur', 'autor');
  const date = around('(', call.get('year', 'date', 'anno', 'année', 'jahr', 'año'), ')');
  const container = call.get('journal', 'work', 'newspaper', 'magazine', 'website', 'encyclopedia', 'rivista');
  const url = call.get('url');
  const shown = container ? around('"', title, '"') : italic(title);
  const linked = /^https?:\/\/[^\s[\]]+$/.test(url) && !/[[\]]/.test(title) ? `[${url} ${shown}]` : shown;
  const publisher = call.get('publisher', 'editore', 'éditeur', 'verlag', 'editorial');
  const opening = author ? [joined(' ', author, date), linked] : [joined(' ', linked, date)];
  const parts = [...opening, italic(container), publisher].filter(Boolean);
  return title && `${parts.map((part) => part.replace(/\.$/, '')).join('. ')}.`.replaceAll('\n', ' ');
}

function externalLink(url: string, label: string): string {
  return around('[', joined(' ', url && (url.includes('//') ? url : `http://${url}`), url && label), ']');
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
     not a typo, proper name, as written, typo, nq, nastaliq, polytonic, overline, rh, pslink`,
    (call) => call.get(1, 'text'),
  ],
  [
    'resize, longitem, color, colour, font color, fontcolor, font, sort, script, bgcolor',
    (call) => call.get('text') || call.last,
  ],
  ['sortname', (call) => joined(' ', call.get(1), call.get(2))],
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
  ['hlist, ubl, unbulleted list, vunblist, cslist', (call) => call.values.join(', ')],
  ['bulleted list, blist, ordered list', (call) => `${call.values.map((item) => `\n* ${item}`).join('')}\n${GAP}`],
  [
    'plainlist, plain list, flatlist, columns-list, column-list, col-list, div col, colonnes, collapsible list',
    (call) => (call.last.includes('\n') || /^[*#]/.test(call.last) ? `\n${call.last}\n${GAP}` : ''),
  ],
  [
    'quote, blockquote, quotation, cquote, bquote, quote box, quotebox, poem quote, citazione, zitat, цитата',
    quotation,
  ],
  // The French template of this name quotes a phrase, and the English one cites a work.
  ['citation', (call) => citation(call) || around('« ', call.get(1), ' »')],
  [
    `cite book, cite journal, cite web, cite news, cite magazine, cite encyclopedia, cite report, cite thesis,
     cite conference, cite paper, cita libro, cita web, cita pubblicazione, ouvrage, literatur`,
    citation,
  ],
  ['harvtxt, harvnb', (call) => call.values.join(' ')],
  ['url', (call) => externalLink(call.get(1), call.get(2))],
  ['official website, official', (call) => externalLink(call.get('url', 1), call.get('name', 2) || 'Official website')],
  ['isbn, isbn2, issn, oclc, doi', (call) => around(`${call.name.replace('2', '').toUpperCase()} `, call.get(1))],
  ['flag, flagu, flagcountry, flag country, flaglist', (call) => call.get('name', 1)],
  ['uss, hms, hmas, ss, rms, mv', (call) => around(`${call.name.toUpperCase()} `, italic(call.get(1)))],
  ['ship', (call) => joined(' ', call.get(1), italic(call.get(2)))],
];
