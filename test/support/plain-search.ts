import { Thesaurus, analyseQuery, languageOf, parseQuery } from '../../packages/analysis/dist/index.js';

export { randomFrom as randomNumbers } from '../../packages/cli/dist/load/made-up.js';

const ROOTS = 'walk jump land paint cook fish hunt talk mark plant lift sail kick roll melt pack'.split(' ');

/** A few words are in most texts, and most words in few, as in real text. */
export function randomWord(random) {
  const rank = Math.floor(200 ** random()) - 1;
  return rank < ROOTS.length ? ROOTS[rank] + ['', 's', 'ed', 'ing'][Math.floor(random() * 4)] : `w${rank}`;
}

export function randomText(random, mostWords) {
  return Array.from({ length: Math.floor((mostWords + 1) ** random()) - 1 }, () => randomWord(random)).join(' ');
}

/** A query in a random mode, as the fields of a request to /v1/fts. */
export function randomRequest(random) {
  const pick = (choices) => choices[Math.floor(random() * choices.length)];
  const several = (most, make, joiner = ' ') =>
    Array.from({ length: 1 + Math.floor(most * random()) }, make).join(joiner);
  const word = () => (random() < 0.1 ? pick(['the', 'wlak', 'jumpt', 'landin', 'paind']) : randomWord(random));
  const pattern = () => pick(['walk*', '*ing', 'w1?', '?a*ed', 'jumps*', 'l*', 'w*5', 'walk-ju*']);
  const phrase = () => `${word()} ${several(1.5, word)}`;
  const operand = (depth) =>
    pick([
      word,
      word,
      word,
      pattern,
      () => `"${phrase()}"${pick(['', '~3'])}`,
      depth ? () => `(${boolean(depth - 1)})` : word,
    ])();
  const boolean = (depth) =>
    several(
      3,
      (_, n) => (n ? pick(['', 'AND ', 'OR ', 'OR ']) : '') + pick(['', '', '', '+', '-', 'NOT ']) + operand(depth),
    );
  const [mode, query] = pick([
    () => ['simple', several(12 * random(), word)],
    () => ['boolean', boolean(2)],
    () => ['auto', boolean(1)],
    () => ['phrase', phrase()],
    () => ['proximity', phrase()],
    () => ['wildcard', several(2, () => pick([pattern, pattern, word])())],
  ])();
  return {
    query,
    mode,
    algorithm: pick(['tfidf', 'bm25', 'bm25f', 'pmisparse']),
    fuzzy: pick([0, 0, 0, 1, 2]),
    disableStem: random() < 0.15,
    lang: pick(['en', 'en', 'en', 'de']),
    filterMeta: pick([{}, {}, {}, { tag: ['t1', 't2'] }]),
  };
}

export function randomDocument(random, mostWords) {
  const meta = { tag: [`t${Math.floor(6 ** random())}`] };
  if (random() < 0.6) meta.title = [randomText(random, 5)];
  if (random() < 0.2) meta.tags = [randomWord(random), randomWord(random)];
  return { lang: random() < 0.03 ? 'de' : 'en', content: randomText(random, mostWords), meta };
}

const WEIGHTS = Object.entries({
  content: 1,
  'meta.title': 3,
  'meta.tags': 2,
  'meta.category': 2,
  'meta.description': 1.5,
});

/** A request's query, as a coordinator hands it on. */
export function textQueryOf({ query, mode = 'auto', algorithm = 'bm25', fuzzy = 0, disableStem = false, lang = 'en' }) {
  const [language, stemming] = [languageOf({ lang }), !disableStem];
  const thesaurus = new Thesaurus({ synonyms: [], stopWords: [] }, language, stemming);
  const parsed = parseQuery(query, mode, 5);
  const { root } = analyseQuery(parsed.syntax, { language, stemming, synonyms: true, thesaurus });
  const fields = algorithm === 'bm25f' ? WEIGHTS : WEIGHTS.slice(0, 1);
  return { root, algorithm, fields, fuzzy, broad: parsed.mode === 'simple', lenient: mode === 'auto' };
}
