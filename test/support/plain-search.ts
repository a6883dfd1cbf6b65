import { Tokenizer, Vocabulary } from '../../packages/analysis/dist/index.js';

/** Seeded numbers in [0, 1). */
export function randomNumbers(seed) {
  let state = seed >>> 0;
  return () => {
    state = (state + 0x9e3779b9) >>> 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((mixed ^ (mixed >>> 15)) >>> 0) / 2 ** 32;
  };
}

const ROOTS = 'walk jump land paint cook fish hunt talk mark plant lift sail kick roll melt pack'.split(' ');

/** A few words are in most texts, and most words in few, as in real text. */
export function randomWord(random) {
  const rank = Math.floor(200 ** random()) - 1;
  return rank < ROOTS.length ? ROOTS[rank] + ['', 's', 'ed', 'ing'][Math.floor(random() * 4)] : `w${rank}`;
}

export function randomText(random, mostWords) {
  return Array.from({ length: Math.floor((mostWords + 1) ** random()) - 1 }, () => randomWord(random)).join(' ');
}

const vocabulary = new Vocabulary();
const analysed = new Map();

function analyse(content) {
  if (analysed.has(content)) return analysed.get(content);
  const counts = new Map();
  let length = 0;
  const token = (word) => {
    length++;
    for (const name of [vocabulary.stems[vocabulary.stemOf[word]], `=${vocabulary.words[word]}`]) {
      counts.set(name, (counts.get(name) ?? 0) + 1);
    }
  };
  new Tokenizer(vocabulary, { token }, 'document').run(content, 0);
  analysed.set(content, { counts, length });
  return { counts, length };
}

export function matchesFilter(meta, filter) {
  return filter.every(([name, values]) => values.some((value) => new Map(meta).get(name)?.includes(value)));
}

/** The slow twin of the index: scores every one of `{ id, content, meta }` by the manual's formulas. */
export function scoreEverything(documents, { terms, algorithm, filter }) {
  const names = terms.map(({ stem, word }) => (word === undefined ? stem : `=${word}`));
  const all = documents
    .map((document) => ({ ...document, ...analyse(document.content) }))
    .filter(({ length }) => length);
  const mean = all.reduce((sum, { length }) => sum + length, 0) / all.length;
  const holders = names.map((name) => all.filter(({ counts }) => counts.has(name)).length);
  const share = (tf, length, df) =>
    algorithm === 'tfidf'
      ? (tf / length) * Math.log(all.length / df)
      : (Math.log((all.length - df + 0.5) / (df + 0.5) + 1) * tf * 2.2) / (tf + 1.2 * (0.25 + (0.75 * length) / mean));

  return all.flatMap(({ id, meta, counts, length }) => {
    const matched = names.flatMap((name, term) => (counts.has(name) ? term : []));
    if (matched.length === 0 || !matchesFilter(meta, filter)) return [];
    const score = matched.reduce((sum, term) => sum + share(counts.get(names[term]), length, holders[term]), 0);
    return { id, score, matched };
  });
}
