import { analyse } from 'chardet';
import iconv from 'iconv-lite';

const WESTERN = ['windows-1252', 'macintosh', 'cp850'];

/** What Windows, Unix, the Mac and DOS have saved each language in, commonest first. */
const PAGES_BY_LANGUAGE = new Map(
  Object.entries({
    'pl cs sk hu ro hr sl bs sq': 'windows-1250 iso-8859-2 cp852',
    'ru bg sr mk be': 'windows-1251 koi8-r ibm866 iso-8859-5',
    uk: 'windows-1251 koi8-u ibm866',
    el: 'windows-1253 iso-8859-7',
    'tr az': 'windows-1254',
    he: 'windows-1255',
    'ar fa ur': 'windows-1256 iso-8859-6',
    'lt lv et': 'windows-1257',
    vi: 'windows-1258',
    th: 'windows-874',
    ja: 'shift_jis euc-jp',
    zh: 'gb18030 big5',
    ko: 'euc-kr',
  }).flatMap(([languages, pages]) => languages.split(' ').map((language) => [language, pages.split(' ')] as const)),
);

/** Out of 100. Below it, chardet's first answer is noise. */
const LEAST_CONFIDENCE = 20;
/** Oddities for each character beyond ASCII, past which a reading is no language's. */
const MOST_ODD = 0.2;

/** What a wrong code page makes of words. */
const ODDITIES = [
  /[\ufffd\x80-\x9f\p{Co}]/gu,
  /\p{Ll}(?=[^\P{Lu}A-Z])|[^\P{Ll}a-z](?=\p{Lu})/gu,
  /(?<=\p{L})[^\p{L}\p{M}\p{Z}\p{Pd}\0-\x7f’´…·\xad\u2e80-\uffef](?=\p{L})/gu,
  /(?<=\p{L})[‚„†‡ˆ‰¤¦¨¬¯±¶¸÷¼½¾\u2500-\u25ff]|[†‡ˆ‰¤¦¨¬¯¶¸÷¹³\u2500-\u25ff](?=\p{L})/gu,
  /[\xa1-\u02ff\u2020-\u25ff](?=[\xa1-\u02ff\u2020-\u25ff]{3})/gu,
  /[a-z](?=[\u0370-\u06ff\uff61-\uff9f])|[\u0370-\u06ff\uff61-\uff9f](?=[a-z])|[a-z][\u3400-\u9fff](?=[a-z])/giu,
];

/** The encoding that a label stands for, as browsers read labels: `latin1` is windows-1252. */
export function encodingNamed(label: string): string | undefined {
  const name = label.trim().toLowerCase();
  try {
    return new TextDecoder(name).encoding;
  } catch {
    return /^(cp|ibm|mac|utf-?32|windows)/.test(name) && iconv.encodingExists(name) ? name : undefined;
  }
}

/** iconv-lite comes first, because Node 20's TextDecoder reads windows-1252 as Latin-1. */
export function decodeAs(bytes: Buffer, encoding: string): string {
  const isKnown: boolean = iconv.encodingExists(encoding);
  return isKnown ? iconv.decode(bytes, encoding) : new TextDecoder(encoding).decode(bytes);
}

/** The code page in which text that is not Unicode reads most like words, or undefined if it does in none. */
export function guessCodePage(sample: Buffer, lang = ''): string | undefined {
  const own = PAGES_BY_LANGUAGE.get(lang.toLowerCase().split(/[-_]/)[0]);
  const detected = detect(sample);
  const usual = own ?? WESTERN;
  const trustsDetector = own ? own.includes(detected[0]) : !isLikelyWestern(sample, detected[0]);
  const candidates = trustsDetector ? [...detected, ...usual] : [...usual, ...detected];
  const readings = candidates.map((page) => ({ page, oddness: oddnessOf(decodeAs(sample, page)) }));
  const best = readings.reduce((least, each) => (each.oddness < least.oddness ? each : least));
  return best.oddness <= MOST_ODD ? best.page : undefined;
}

/** chardet takes a few Western accents for Czech or Turkish, which would show here as `ø`, `ð` and `þ` throughout. */
function isLikelyWestern(sample: Buffer, detected: string | undefined): boolean {
  const isLatin = detected === 'windows-1250' || detected === 'windows-1254';
  return isLatin && (sample.toString('latin1').match(/[øðþ]/g)?.length ?? 0) < 3;
}

function detect(sample: Buffer): string[] {
  const match = analyse(sample).find(({ name }) => !name.startsWith('UTF'));
  const page = match && match.confidence >= LEAST_CONFIDENCE ? encodingNamed(match.name) : undefined;
  // chardet tells these two apart only by bytes that a short text may lack.
  if (page === 'iso-8859-2') return ['windows-1250', page];
  return page ? [page] : [];
}

function oddnessOf(text: string): number {
  const count = (pattern: RegExp): number => text.match(pattern)?.length ?? 0;
  return ODDITIES.reduce((sum, pattern) => sum + count(pattern), 0) / Math.max(1, count(/[^\0-\x7f]/g));
}
