import { around, italic, joined, type TemplateCall, type TemplateRule, type TemplateRules } from './template-call.js';

function japanese(call: TemplateCall): string {
  const [first = '', ...rest] = [call.get(1), call.get(2), italic(call.get(3)), call.get(4)].filter(Boolean);
  return joined(' ', first, around('(', rest.join(', '), ')'));
}

function chinese(call: TemplateCall): string {
  return joined(
    ', ',
    call.get('c', 1),
    call.get('s'),
    call.get('t'),
    italic(call.get('p')),
    around('"', call.get('l'), '"'),
  );
}

/** Templates for words in other languages, pronunciations, and links to articles that only another wiki has. */
export const LANGUAGE_RULES: TemplateRules = [
  [
    'lang, langue, en langue, rtl-lang, wikt-lang, native name',
    (call) => call.get('text', 'texte') || (call.get(2) && call.last),
  ],
  ['langx', (call) => joined(', ', call.get('text', 2), italic(call.get('translit', 3)))],
  ['langwithname', (call) => call.get(3)],
  ['transl, tlit, transliteration', (call) => italic(call.last)],
  ['ipa, ipalink, ipa link, ipaslink, api, msapi, ipa2', (call) => call.last],
  ['respell', (call) => italic(call.values.join('-').replaceAll('-_-', ' '))],
  ['nihongo, nihongo3, nihongo4', japanese],
  ['nihongo2', (call) => call.get(1)],
  ['zh', chinese],
  ['korean, ko-hhrm', (call) => joined(', ', call.get('hangul', 1), call.get('hanja', 2), italic(call.get('rr', 3)))],
  // Wikis that name the template for the language. Without a text, it only marks the language of a link.
  [
    `en, de, fr, es, it, pt, la, el, ja, ko, ar, ens, des, frs, ess, its, las, els, grcs, latin, grec ancien`,
    (call) => (/^[a-z]{2}$/.test(call.get(1)) ? '' : call.get(1)),
  ],
  ['ألمانية, إنج, إنجليزية, فرنسية', (call) => around(' (', call.get(1), ')')],
  ['interlang', (call) => call.get(3, 2)],
  [
    'ill, interlanguage link, interlanguage link multi',
    (call) => call.get('lt') || call.get(/^[a-z]{2}$/.test(call.get(1)) ? 2 : 1),
  ],
  ['仮リンク, le, lien, нп5, iw', (call) => call.get('label', 'texte', 1, 'fr')],
  ['tsl', (call) => call.get(4, 3, 2)],
];

/** Keyed by what comes before the language code, as in `{{lang-de}}`. */
const FAMILIES = new Map<string, TemplateRule>([
  [
    'lang',
    (call) => joined(', ', call.get('text', 1), italic(call.get('translit', 2)), around('"', call.get('lit', 3), '"')),
  ],
  ['ipa', (call) => around('&#91;', call.get(1), '&#93;')],
  [
    'ipac',
    (call) =>
      around(
        '/',
        call.values
          .filter((sound) => !/^(?:lang|pron|local|also|US|UK)$/.test(sound))
          .join('')
          .replace(/[_']/g, (sign) => (sign === '_' ? ' ' : 'ˈ')),
        '/',
      ),
  ],
  ['k', (call) => call.get(1)],
  ['link', (call) => call.get(3, 1)],
]);

export function languageFamilyRule(name: string): TemplateRule | undefined {
  const dash = name.indexOf('-');
  return dash < 0 ? undefined : FAMILIES.get(name.slice(0, dash));
}
