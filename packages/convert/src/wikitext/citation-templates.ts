import { GAP } from './marks.js';
import { around, italic, joined, type TemplateCall, type TemplateRules } from './template-call.js';

const URL = /^https?:\/\/[^\s[\]]+$/;

function author(call: TemplateCall): string {
  const last = call.get('last', 'last1', 'cognome', 'nom', 'nom1', 'apellido', 'nazwisko');
  const first = call.get('first', 'first1', 'nome', 'prénom', 'prénom1', 'nombre', 'imię');
  const whole = call.get('author', 'author1', 'authors', 'autore', 'auteur', 'autor', 'tekijä', 'автор');
  return joined(', ', last, first) || whole;
}

/** One in a list of works. Those inside `<ref>` go with it. */
export function citation(call: TemplateCall): string {
  // The whole title is set in italics or quotes, so its own marks would turn them off.
  const plain = (text: string): string => text.replace(/''+/g, GAP);
  const title = plain(
    call.get('title', 'titolo', 'titre', 'titel', 'título', 'tytuł', 'nimeke', 'заглавие', 'wstitle'),
  );
  const date = around('(', call.get('year', 'date', 'anno', 'année', 'jahr', 'año', 'rok', 'vuosi', 'год'), ')');
  const container = call.get('journal', 'work', 'newspaper', 'magazine', 'website', 'encyclopedia', 'rivista', 'revue');
  const url = call.get('url');
  const shown = container ? around('"', title, '"') : italic(title);
  const linked = URL.test(url) && !/[[\]]/.test(title) ? `[${url} ${shown}]` : shown;
  const publisher = call.get('publisher', 'editore', 'éditeur', 'verlag', 'editorial', 'wydawca', 'julkaisija');
  const by = author(call);
  const opening = by ? [joined(' ', by, date), linked] : [joined(' ', linked, date)];
  const parts = [...opening, italic(plain(container)), publisher].filter(Boolean);
  return title && `${parts.map((part) => part.replace(/\.$/, '')).join('. ')}.`.replaceAll('\n', ' ');
}

function externalLink(url: string, label: string): string {
  return around('[', joined(' ', url && (url.includes('//') ? url : `http://${url}`), url && label), ']');
}

/** Templates that name a work or a site. Any whose name starts with `cite` is a citation too. */
export const CITATION_RULES: TemplateRules = [
  // The French template of this name quotes a phrase, and the English one cites a work.
  ['citation', (call) => citation(call) || around('« ', call.get(1), ' »')],
  ['ouvrage, article, lien web, literatur, internetquelle, kirjaviite, cytuj książkę, книга, статья', citation],
  ['harvtxt, harvnb', (call) => call.values.join(' ')],
  ['harv, harvp', (call) => around('(', call.values.join(' '), ')')],
  ['url', (call) => externalLink(call.get(1), call.get(2))],
  [
    'official website, official, web oficial, site officiel, sito ufficiale',
    (call) => externalLink(call.get('url', 1), call.get('name', 2) || 'Official website'),
  ],
  // Without a title, it is a note on the link before it.
  ['wayback, webarchive', (call) => call.get('title') && externalLink(call.get('url'), call.get('title'))],
  [
    'isbn, isbn2, isbnt, issn, oclc, doi, pmid, rfc',
    (call) => around(`${call.name.replace(/(?<=isbn).$/, '').toUpperCase()} `, call.get(1)),
  ],
];
