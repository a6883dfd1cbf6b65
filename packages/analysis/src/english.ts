import snowball from 'snowball-stemmers';

/** Function words only: `go`, `who` and `one` are things that people search for. */
const STOP_WORDS = new Set(
  `a an and are as at be but by for if in into is it no not of on or such
   that the their then there these they this to was will with`.split(/\s+/),
);

const STEMMABLE = /^[a-z]{3,}$/;
const porter2 = snowball.newStemmer('english');

export function isStopWord(word: string): boolean {
  return STOP_WORDS.has(word);
}

/** Takes a normalised word. Numbers, identifiers and words of other scripts stay as they are. */
export function stemWord(word: string): string {
  return STEMMABLE.test(word) ? porter2.stem(word) : word;
}
