export const SEPARATOR = 1;
/** Letters, digits and marks of scripts that put spaces between words. */
export const WORD = 2;
/** Chinese, Japanese and Korean, which are indexed as single characters and pairs. */
export const CJK = 3;

const CJK_CHARACTER = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\u30fc\uff70\uff9e\uff9f]|\u3099|\u309a/u;
// Soft hyphens and joiners sit inside words. Variation selectors are marks, but follow emoji.
const WORD_CHARACTER = /(?!\p{Variation_Selector})[\p{L}\p{Nd}\p{Nl}\p{Mn}\p{Mc}\u00ad]|\u200c|\u200d/u;

function classify(codePoint: number): number {
  const character = String.fromCodePoint(codePoint);
  if (CJK_CHARACTER.test(character)) return CJK;
  return WORD_CHARACTER.test(character) ? WORD : SEPARATOR;
}

/** Filled as characters are met: classifying all 65,536 would cost every thread's start-up. */
const basicPlane = new Uint8Array(0x10000);

/** The class of the character at `at`. Both halves of a surrogate pair have the pair's class. */
export function classAt(text: string, at: number): number {
  if (at >= text.length) return SEPARATOR;
  const unit = text.charCodeAt(at);
  const known = basicPlane[unit];
  if (known !== 0) return known;
  if (unit < 0xd800 || unit > 0xdfff) return (basicPlane[unit] = classify(unit));
  const codePoint = text.codePointAt(unit < 0xdc00 ? at : at - 1) ?? 0;
  return codePoint > 0xffff ? classify(codePoint) : SEPARATOR;
}
