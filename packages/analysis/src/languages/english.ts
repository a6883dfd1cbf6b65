/*
 * Porter's second English stemmer (snowballstem.org), on bytes and in place. Indexing stems each word of each batch, and
 * the library's stemmer, which the tests hold this one to, costs many times as much.
 */

/** How far into the word a suffix must lie. Of a step's suffixes only the longest that matches is tried. */
const [ANYWHERE, IN_R1, IN_R2] = [0, 1, 2];

interface Rule {
  suffix: Uint8Array;
  replacement: Uint8Array;
  region: number;
  /** The letters that may come before it, as bits. */
  after: number;
}

/** By their last two letters, longest first. */
type Step = Rule[][];

const [D, E, I, L, S, U, Y, CONSONANT_Y] = Buffer.from('deilsuyY');

function bitsOf(letters: string): number {
  return Buffer.from(letters).reduce((bits, letter) => bits | (1 << (letter & 31)), 0);
}

const [VOWELS, DOUBLES, LONG] = ['aeiouy', 'bdfgmnprt', 'wxy'].map(bitsOf);

/** Each rule is `suffix`, then `>replacement` if it has one, then `/letters` if it must follow one of them. */
function stepOf(...groups: [region: number, rules: string][]): Step {
  const step: Step = new Array<Rule[]>(1024).fill([]);
  for (const [region, rules] of groups) {
    for (const [, from, to = '', letters] of rules.matchAll(/(\w+)(?:>(\w+))?(?:\/(\w+))?/g)) {
      const suffix = Buffer.from(from);
      const rule = { suffix, replacement: Buffer.from(to), region, after: letters ? bitsOf(letters) : -1 };
      const ending = endingOf(suffix, suffix.length);
      step[ending] = [...step[ending], rule].sort((a, b) => b.suffix.length - a.suffix.length);
    }
  }
  return step;
}

const IRREGULAR = stepOf([
  ANYWHERE,
  `skis>ski skies>sky dying>die lying>lie tying>tie idly>idl gently>gentl ugly>ugli early>earli only>onli singly>singl
   sky>sky news>news howe>howe atlas>atlas cosmos>cosmos bias>bias andes>andes`,
]);
const FINISHED = stepOf([ANYWHERE, 'inning outing canning herring earring proceed exceed succeed']);
const STEP_1B = stepOf([IN_R1, 'eed>ee eedly>ee'], [ANYWHERE, 'ed edly ing ingly']);
const TAKES_E = stepOf([ANYWHERE, 'at bl iz']);
const STEP_2 = stepOf([
  IN_R1,
  `tional>tion enci>ence anci>ance abli>able entli>ent izer>ize ization>ize ational>ate ation>ate ator>ate alism>al
   aliti>al alli>al fulness>ful ousli>ous ousness>ous iveness>ive iviti>ive biliti>ble bli>ble ogi>og/l fulli>ful
   lessli>less li/cdeghkmnrt`,
]);
const STEP_3 = stepOf([IN_R1, 'tional>tion ational>ate alize>al icate>ic iciti>ic ical>ic ful ness'], [IN_R2, 'ative']);
const STEP_4 = stepOf([IN_R2, 'al ance ence er ic able ible ant ement ment ent ism ate iti ous ive ize ion/st']);
const FIRST_REGIONS = ['gener', 'commun', 'arsen'].map((prefix) => Buffer.from(prefix));

/** Stems the first `length` bytes of `word`, which are letters from a to z. Returns the stem's length, which is no greater. */
export function stemEnglish(word: Uint8Array, length: number): number {
  if (length < 3) return length;
  const irregular = longestRule(IRREGULAR, word, length);
  if (irregular?.suffix.length === length) return replace(irregular, word, length);
  let hasConsonantY = false;
  for (let at = 0; at < length; at++) {
    if (word[at] !== Y || (at > 0 && !isVowel(word[at - 1]))) continue;
    word[at] = CONSONANT_Y;
    hasConsonantY = true;
  }
  const r1 = firstRegion(word, length);
  const r2 = nextRegion(word, r1, length);

  let end = dropPlural(word, length);
  if (longestRule(FINISHED, word, end)?.suffix.length !== end) {
    end = dropTense(word, end, r1);
    if (end > 2 && (word[end - 1] | 0x20) === Y && !isVowel(word[end - 2])) word[end - 1] = I;
    end = applyStep(STEP_2, word, end, r1, r2);
    end = applyStep(STEP_3, word, end, r1, r2);
    end = applyStep(STEP_4, word, end, r1, r2);
    end = dropLastLetter(word, end, r1, r2);
  }
  if (hasConsonantY) for (let at = 0; at < end; at++) word[at] |= 0x20;
  return end;
}

function isVowel(letter: number): boolean {
  return letter !== CONSONANT_Y && isOneOf(VOWELS, letter);
}

function isOneOf(bits: number, letter: number): boolean {
  return ((bits >>> (letter & 31)) & 1) === 1;
}

function endingOf(word: Uint8Array, end: number): number {
  return ((word[end - 2] & 31) << 5) | (word[end - 1] & 31);
}

function holds(word: Uint8Array, at: number, part: Uint8Array): boolean {
  for (let i = 0; i < part.length; i++) if (word[at + i] !== part[i]) return false;
  return true;
}

function longestRule(step: Step, word: Uint8Array, end: number): Rule | undefined {
  if (end < 2) return undefined;
  const rules = step[endingOf(word, end)];
  for (let i = 0; i < rules.length; i++) {
    const { suffix } = rules[i];
    if (suffix.length <= end && holds(word, end - suffix.length, suffix)) return rules[i];
  }
  return undefined;
}

function replace({ suffix, replacement }: Rule, word: Uint8Array, end: number): number {
  const start = end - suffix.length;
  for (let i = 0; i < replacement.length; i++) word[start + i] = replacement[i];
  return start + replacement.length;
}

function applyStep(step: Step, word: Uint8Array, end: number, r1: number, r2: number): number {
  const rule = longestRule(step, word, end);
  if (!rule) return end;
  const start = end - rule.suffix.length;
  const applies = start >= (rule.region === IN_R1 ? r1 : r2) && isOneOf(rule.after, word[start - 1]);
  return applies ? replace(rule, word, end) : end;
}

function firstRegion(word: Uint8Array, end: number): number {
  for (const prefix of FIRST_REGIONS) if (prefix.length <= end && holds(word, 0, prefix)) return prefix.length;
  return nextRegion(word, 0, end);
}

/** After the first consonant that follows a vowel. */
function nextRegion(word: Uint8Array, from: number, end: number): number {
  let at = firstVowel(word, from, end);
  while (at < end && isVowel(word[at])) at++;
  return Math.min(at + 1, end);
}

function firstVowel(word: Uint8Array, from: number, end: number): number {
  let at = from;
  while (at < end && !isVowel(word[at])) at++;
  return at;
}

function endsInShortSyllable(word: Uint8Array, end: number): boolean {
  if (end < 2 || isVowel(word[end - 1]) || !isVowel(word[end - 2])) return false;
  return end === 2 || (!isVowel(word[end - 3]) && !isOneOf(LONG, word[end - 1]));
}

/** Step 1a. */
function dropPlural(word: Uint8Array, end: number): number {
  const last = word[end - 1];
  const before = word[end - 2];
  if ((last === S || last === D) && before === E && word[end - 3] === I) return end > 4 ? end - 2 : end - 1;
  if (last !== S || before === S || before === U) return end;
  if (before === E && end > 3 && word[end - 3] === S && word[end - 4] === S) return end - 2;
  return firstVowel(word, 0, end) < end - 2 ? end - 1 : end;
}

/** Step 1b. */
function dropTense(word: Uint8Array, length: number, r1: number): number {
  const rule = longestRule(STEP_1B, word, length);
  if (!rule) return length;
  const end = length - rule.suffix.length;
  if (rule.region === IN_R1) return end >= r1 ? replace(rule, word, length) : length;
  if (firstVowel(word, 0, end) === end) return length;
  if (end > 1 && word[end - 1] === word[end - 2] && isOneOf(DOUBLES, word[end - 1])) return end - 1;
  if (!longestRule(TAKES_E, word, end) && !(end === r1 && endsInShortSyllable(word, end))) return end;
  word[end] = E;
  return end + 1;
}

/** Step 5. */
function dropLastLetter(word: Uint8Array, end: number, r1: number, r2: number): number {
  const at = end - 1;
  if (word[at] === E) return at >= r2 || (at >= r1 && !endsInShortSyllable(word, at)) ? at : end;
  return word[at] === L && at >= r2 && word[at - 1] === L ? at : end;
}

/** The same for a string. */
export function stemEnglishWord(word: string): string {
  const bytes = Buffer.from(word, 'latin1');
  return bytes.toString('latin1', 0, stemEnglish(bytes, bytes.length));
}
