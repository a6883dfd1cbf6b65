import { readFileSync } from 'node:fs';
import t from 'tap';
import { testData } from '../../../test/support/test-data.ts';
import { LANGUAGES, findLanguage, languageOf, tokensOf } from '../dist/index.js';

const stems = (text, lang) => tokensOf(text, findLanguage(lang), 'query').map(({ stem }) => stem);

/** A stop word, then two forms of one word. */
const WORDS = {
  ar: 'في المكتبة مكتبة',
  da: 'og husene huset',
  de: 'und Häuser Haus',
  en: 'the running runs',
  es: 'los canciones canción',
  fi: 'ja talossa talon',
  fr: 'les chevaux cheval',
  hu: 'és házakban házak',
  it: 'gli gatti gatto',
  nl: 'het boeken boek',
  no: 'og bilene bilen',
  pl: 'się domów domami',
  pt: 'não meninas menino',
  ro: 'și orașului oraşe',
  ru: 'что ёлками елка',
  sv: 'och bilarna bilen',
  ta: 'ஒரு வீடுகள் வீடு',
  tr: 'VE KİTAPLARI kitaplar',
};

t.test('each of the 18 languages drops its stop words and joins the forms of a word', async (t) => {
  t.strictSame(
    LANGUAGES.map(({ code }) => code),
    Object.keys(WORDS),
  );
  for (const [lang, text] of Object.entries(WORDS)) {
    const [first, ...rest] = stems(text, lang);
    t.strictSame(rest, [first], lang);
  }
});

t.test('a stop word is known by its accents, and in its own language only', async (t) => {
  t.strictSame([stems('thé', 'en'), stems('die', 'en'), stems('die', 'de')], [['the'], ['die'], []]);
});

t.test('a language tag is read in any of its forms, and an unknown one falls back', async (t) => {
  const code = (lang, fallbackLang?) => languageOf({ lang, fallbackLang }).code;
  t.strictSame(
    ['pl_PL', 'DE', 'pt-BR', 'nb_NO', 'xx', 'constructor'].map((lang) => code(lang)),
    ['pl', 'de', 'pt', 'no', 'en', 'en'],
  );
  t.strictSame([code('xx', 'fr'), code('de', 'fr')], ['fr', 'de']);
});

const pairs = testData('snowball');
t.test("at least 99% of each language's stems are Snowball's", { skip: pairs.skip }, async (t) => {
  for (const language of LANGUAGES) {
    const rows = readFileSync(`${pairs.path}/${language.code}.tsv`, 'utf8').split('\n').filter(Boolean);
    const wrong = rows.map((row) => row.split('\t')).filter(([word, stem]) => language.stem(word) !== stem);
    t.ok(
      rows.length > 1900 && wrong.length <= rows.length / 100,
      `${language.code}: ${wrong.length} of ${rows.length} differ`,
    );
  }
});
