import { createHash } from 'node:crypto';

/** Longer words (hashes, base64) are replaced by their start and a digest, so that each still finds only itself. */
export const LONGEST_WORD = 100;

const NOT_ASCII = /[\u0080-\uffff]/;
const INVISIBLE = /\u00ad|\u200c|\u200d/g;
// Only Latin and Greek lose their accents: a mark makes another letter in Cyrillic, and is a vowel in Hindi.
const ACCENTS = /(^|[\p{sc=Latin}\p{sc=Greek}])[\u0300-\u036f]+/gu;
// Marks that most writers leave out: Arabic and Hebrew vowels, the Arabic stretching line, Russian stress and ё's dots.
const OPTIONAL_MARKS = /[\u064b-\u0652\u0670\u05b0-\u05bc]|\u0640|(?<=\p{sc=Cyrillic})\u0301|(?<=е)\u0308/gu;
const PLAIN_LETTERS = new Map(
  Object.entries({ ß: 'ss', æ: 'ae', œ: 'oe', ø: 'o', ł: 'l', đ: 'd', ð: 'd', þ: 'th', ı: 'i', ς: 'σ' }),
);
const UNDECOMPOSED = new RegExp(`[${[...PLAIN_LETTERS.keys()].join('')}]`, 'g');

/** One Unicode form, in lower case under any host locale, with accents kept. */
export function lowerCase(written: string): string {
  if (!NOT_ASCII.test(written)) return written.toLowerCase();
  return written.replace(INVISIBLE, '').normalize('NFKC').replaceAll('İ', 'i').toLowerCase();
}

/** Takes lower case. */
export function foldAccents(word: string): string {
  if (!NOT_ASCII.test(word)) return word;
  return word
    .normalize('NFD')
    .replace(ACCENTS, '$1')
    .replace(OPTIONAL_MARKS, '')
    .replace(UNDECOMPOSED, (letter) => PLAIN_LETTERS.get(letter) ?? letter)
    .normalize('NFC');
}

export function shortened(word: string): string {
  if (word.length <= LONGEST_WORD) return word;
  const digest = createHash('sha256').update(word).digest('hex');
  return `${word.slice(0, 32).toWellFormed()}#${digest.slice(0, 16)}`;
}

/** A word without its case, accents or Unicode form: the same in every language. */
export function normalizeWord(written: string): string {
  return foldAccents(lowerCase(written));
}
