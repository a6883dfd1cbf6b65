import { createHash } from 'node:crypto';

/** Longer words (hashes, base64) are replaced by their start and a digest, so that each still finds only itself. */
export const LONGEST_WORD = 100;

const NOT_ASCII = /[\u0080-\uffff]/;
const INVISIBLE = /\u00ad|\u200c|\u200d/g;
// Only Latin and Greek lose their accents: a mark makes another letter in Cyrillic, and is a vowel in Hindi.
const ACCENTS = /(^|[\p{sc=Latin}\p{sc=Greek}])[\u0300-\u036f]+/gu;
const PLAIN_LETTERS = new Map(
  Object.entries({ ß: 'ss', æ: 'ae', œ: 'oe', ø: 'o', ł: 'l', đ: 'd', ð: 'd', þ: 'th', ı: 'i', ς: 'σ' }),
);
const UNDECOMPOSED = new RegExp(`[${[...PLAIN_LETTERS.keys()].join('')}]`, 'g');

function fold(word: string): string {
  if (!NOT_ASCII.test(word)) return word.toLowerCase();
  return word
    .replace(INVISIBLE, '')
    .normalize('NFKD')
    .toLowerCase()
    .replace(ACCENTS, '$1')
    .replace(UNDECOMPOSED, (letter) => PLAIN_LETTERS.get(letter) ?? letter)
    .normalize('NFC');
}

/** A word without its case, accents or Unicode form, under any host locale. Empty when it had nothing visible. */
export function normalizeWord(written: string): string {
  const word = fold(written);
  if (word.length <= LONGEST_WORD) return word;
  const digest = createHash('sha256').update(word).digest('hex');
  return `${word.slice(0, 32).toWellFormed()}#${digest.slice(0, 16)}`;
}
