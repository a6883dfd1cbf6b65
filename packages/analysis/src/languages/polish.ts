/*
 * Polish has no stemmer in `snowball-stemmers`. This one gives the stems of Snowball's (snowballstem.org), and is tested
 * against its word list: the longest ending that applies is taken off, and at least two letters stay.
 */

interface Ending {
  /** Left in its place. */
  leaves: string;
  /** A noun's ending goes only from the region after the first syllable. */
  noun?: boolean;
  /** An adjective's ending may follow that of a participle or a comparative. */
  adjective?: boolean;
}

function endings(list: string, ending: Ending): [string, Ending][] {
  return list.split(/\s+/).map((text) => [text, ending]);
}

/** Person and number in the past tense, after the vowel of the verb's class. */
const PAST = ['ł', 'ła', 'ło', 'ły', 'łem', 'łam', 'łeś', 'łaś', 'łyśmy', 'łyście'].flatMap((person) =>
  ['a', 'ia', 'i'].map((vowel) => vowel + person),
);
const PAST_OF_MEN = ['li', 'liśmy', 'liście'].flatMap((person) => ['a', 'ie', 'i'].map((vowel) => vowel + person));

const CONDITIONALS = new Map(endings('by bym byś byśmy byście', { leaves: '', noun: true }));
const ENDINGS = new Map([
  ...endings([...PAST, ...PAST_OF_MEN].join(' '), { leaves: '' }),
  ...endings('am asz esz isz amy emy imy acie ecie icie ają aj ajcie cie ę', { leaves: '' }),
  ...endings('ać ieć ić ąć aść eść ąc ając', { leaves: '' }),
  ...endings('ąca ącą ące ająca ającą ające sza sze iejsza iejszą iejsze', { leaves: '' }),
  ...endings('szę szą sząca szącą szące', { leaves: 's' }),
  ...endings('łeś łaś liśmy łyśmy liście łyście', { leaves: 'ł' }),
  ...endings('y ego iego emu iemu ym im ej iej ych ich ymi imi', { leaves: '', adjective: true }),
  ...endings('a ia ą ią e ie i o u iu em iem om iom ów owi iowi ami iami ach iach', { leaves: '', noun: true }),
]);
const BEFORE_ADJECTIVE = new Map([...endings('ąc ając sz iejsz', { leaves: '' }), ...endings('sząc', { leaves: 's' })]);
const HARD_CONSONANTS = new Map(Object.entries({ ć: 'c', ń: 'n', ś: 's', ź: 'z' }));
const FIRST_SYLLABLE = /[aąeęioóuy][^aąeęioóuy]/;
const SHORTEST_STEM = 2;

function strip(word: string, table: Map<string, Ending>, region: number): { stem: string; ending?: Ending } {
  for (let at = Math.max(SHORTEST_STEM, word.length - 8); at < word.length; at++) {
    const ending = table.get(word.slice(at));
    if (!ending || (ending.noun && at < region)) continue;
    // `-szą` ends a comparative in a long word (nowszą), and a verb in a short one (piszą).
    const leaves = word.slice(at) === 'szą' && at >= region ? '' : ending.leaves;
    return { stem: word.slice(0, at) + leaves, ending };
  }
  return { stem: word };
}

/** Takes a word in lower case. */
export function stemPolish(word: string): string {
  const syllable = word.search(FIRST_SYLLABLE);
  const region = syllable < 0 ? word.length : syllable + 2;
  const { stem, ending } = strip(strip(word, CONDITIONALS, region).stem, ENDINGS, region);
  if (ending) return ending.adjective ? strip(stem, BEFORE_ADJECTIVE, region).stem : stem;
  const hard = stem.length > 1 ? HARD_CONSONANTS.get(stem.slice(-1)) : undefined;
  return hard ? stem.slice(0, -1) + hard : stem;
}
