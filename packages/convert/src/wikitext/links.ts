import type { PageContext } from './page-context.js';

const FILE = 6;
const CATEGORY = 14;

// A header gives one name for each namespace, but articles also use aliases, and an export may carry another wiki's
// header. So a file is also known by its extension, and a category by these names.
const MEDIA_FILE = /\.(?:jpe?g|png|svg|gif|tiff?|webp|xcf|og[gva]|webm|wav|flac|mp3|midi?|pdf|djvu|stl)$/i;
const CATEGORY_NAMES = new Set(
  `kategorie catégorie categoría categoria categorie kategori kategoria kategória luokka категория категорія
   κατηγορία تصنيف பகுப்பு श्रेणी 分类 分類 カテゴリ 분류`.split(/\s+/),
);

const LANGUAGE_CODE = /^(?:[a-z]{2,3}(?:-[a-z]{1,9}){0,2}|simple)$/;
/** Prefixes of sister projects and other sites, whose links show in the text, unlike those to other languages. */
const SITES = new Set(
  `w s q b n v c d m mw voy wmf wp doi hdl rfc wikt wiktionary wikisource wikiquote wikibooks wikinews wikivoyage
   wikiversity wikispecies wikidata species commons meta`.split(/\s+/),
);

/** What `[[target|label]]` shows: nothing for a file, a category or another language's article. */
export function linkText(parts: string[], page: PageContext): string {
  const target = parts[0];
  const label = parts.length > 2 ? parts.slice(1).join('|') : parts[1];
  const colon = target.indexOf(':');
  if (colon < 0) return label || (label === '' ? withoutQualifier(target) : target);

  const written = target.slice(0, colon).trim();
  const rest = target.slice(colon + 1).trim();
  if (written === '') return label || rest;
  if (rest.startsWith('//')) return `[${parts.join(' ')}]`;
  const prefix = written.toLowerCase();
  const namespace = page.namespaces.get(prefix);
  if (namespace === FILE || namespace === CATEGORY || CATEGORY_NAMES.has(prefix)) return '';
  if (namespace !== undefined) return label || target;
  if (SITES.has(written)) return label || rest;
  if (MEDIA_FILE.test(rest.slice(-6))) return '';
  return label || (LANGUAGE_CODE.test(written) ? '' : target);
}

/** The "pipe trick": `[[Mercury (planet)|]]` shows `Mercury`. */
function withoutQualifier(target: string): string {
  const bracket = target.indexOf(' (');
  return bracket > 0 ? target.slice(0, bracket) : target;
}
