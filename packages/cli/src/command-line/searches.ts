import type { Command } from 'commander';
import { printDocuments } from '../results/documents.js';
import { printHits } from '../results/hits.js';
import { printTable } from '../terminal.js';
import { decimal, integer, list, range, weights, wholeNumber } from './flag-values.js';
import { COLLECTION, CONTENT, FILTER, OFFSET, PARTIAL, flag, limit, requiredFlag, toggle } from './inputs.js';
import { addOperation } from './operation-command.js';

const INDEXES = "flat, hnsw, ivf, pq, opq, sq or bq (default: the collection's)";
const QUERY = requiredFlag('-q, --query <text>', 'what to search for');
const CURSOR = flag('--cursor <cursor>', 'go on from an earlier page');
const SHARED = {
  filterMeta: FILTER,
  rangeMeta: flag('-r, --range <bound>', 'such as "price>=10" or "date<2030-01"; it may be repeated', range),
  includeContent: CONTENT,
  allowPartial: PARTIAL,
};
const BY_KEYWORDS = {
  mode: flag('--mode <name>', 'auto (default), simple, boolean, phrase, proximity or wildcard'),
  lang: flag('--lang <code>', "the query's language"),
  fuzzy: flag('--fuzzy <edits>', 'allow 1 or 2 typing errors in a word', wholeNumber),
  fieldWeights: flag('--weights <pairs>', 'for bm25f, as title=3,content=1', weights),
  facets: flag('--facets <keys>', 'count the matches by these metadata keys', list),
  totalHits: toggle('--total', 'count all matches'),
  highlight: toggle('--highlight', 'ask for highlights with --json too'),
  explain: toggle('--explain', 'show what each score is made of'),
};
const BY_MEANING = {
  threshold: flag('-t, --threshold <score>', 'the least similarity that counts', decimal),
  distanceMetric: flag('--metric <name>', 'cosine (default), dot_product or euclidean'),
};

/** What a readable list asks for, where --json gets the reply to the user's own request. */
function forReading(more: object): (given: { json: boolean; fields: { includeContent?: boolean } }) => object {
  return ({ json, fields }) => (json ? {} : { includeContent: fields.includeContent ?? false, ...more });
}

const HIGHLIGHTS = { highlight: { fragments: 2 } };
const PASSAGES = { includePassage: true };

export function addSearchCommands(program: Command): void {
  addOperation(program, {
    name: 'hybrid-search',
    summary: 'search by keywords and by meaning at once',
    examples: [
      'sea -q "animals that make their own light"',
      'blog -q deploy -k 3 --strategy rrf -f "tag=ops|cloud" --json',
    ],
    operation: 'hybridSearch',
    fields: {
      collection: COLLECTION,
      query: QUERY,
      topK: flag('-k, --top-k <n>', 'how many results (default: 10)', wholeNumber),
      strategy: flag('--strategy <name>', 'how the two rankings are fused: alpha (default), rrf or learned'),
      minConfidence: flag(
        '--min-confidence <p>',
        'with learned, the least probability that a hit is relevant',
        decimal,
      ),
      alpha: flag('--alpha <weight>', 'from 0, keywords only, to 1, meaning only (default: 0.5)', decimal),
      rrfK: flag('--rrf-k <n>', 'the constant of rrf (default: 60)', wholeNumber),
      algorithm: flag('--algorithm <name>', 'the keyword scorer: bm25 (default), bm25f, tfidf or pmisparse'),
      vectorAlgorithm: flag('--vector-algorithm <name>', INDEXES),
      ...BY_MEANING,
      ...BY_KEYWORDS,
      ...SHARED,
      cursor: CURSOR,
    },
    prepare: forReading({ ...HIGHLIGHTS, ...PASSAGES }),
    show: (page) =>
      printHits(page, `${page.ftsAlgorithm} and ${page.vectorAlgorithm}, fused by ${page.strategy}`, (hit) => {
        const sureness = hit.confidence === undefined ? '' : `confidence ${hit.confidence.toFixed(2)}, `;
        const sides = `keywords ${hit.ftsScore.toFixed(3)}, meaning ${hit.vectorScore.toFixed(3)}`;
        return `${sureness}score ${hit.combinedScore.toFixed(4)}: ${sides}`;
      }),
  });
  addOperation(program, {
    name: 'fts',
    summary: 'search by keywords',
    examples: ['blog -q "rolling deploy" -l 5', `blog -q '"blue green" AND NOT draft' --algorithm bm25 --explain`],
    operation: 'keywordSearch',
    fields: {
      collection: COLLECTION,
      query: QUERY,
      limit: limit(50),
      algorithm: flag('--algorithm <name>', 'tfidf (default), bm25, bm25f or pmisparse'),
      ...BY_KEYWORDS,
      ...SHARED,
      cursor: CURSOR,
    },
    prepare: forReading(HIGHLIGHTS),
    show: (page) => printHits(page, `${page.algorithm}, ${page.mode}`, ({ score }) => `score ${score.toFixed(4)}`),
  });
  addOperation(program, {
    name: 'vector-search',
    summary: 'search by meaning',
    examples: ['sea -q "animals that make their own light"', 'blog -q "going live" -k 3 -t 0.4 -f tag=ops -c'],
    operation: 'vectorSearch',
    fields: {
      collection: COLLECTION,
      query: QUERY,
      topK: flag('-k, --top-k <n>', 'how many results', integer, 5),
      algorithm: flag('--algorithm <name>', INDEXES),
      ...BY_MEANING,
      ...SHARED,
      cursor: CURSOR,
    },
    prepare: forReading(PASSAGES),
    show: (page) =>
      printHits(page, `${page.algorithm}, ${page.distanceMetric}`, ({ score }) => `score ${score.toFixed(4)}`),
  });
  addOperation(program, {
    name: 'cross-search',
    summary: 'search several collections by meaning',
    examples: ['-q "going live" --in blog,handbook', '--from blog --key hello --in handbook'],
    operation: 'crossSearch',
    fields: {
      query: flag('-q, --query <text>', 'what to search for'),
      sourceCollection: flag('--from <collection>', 'or search for what is like a document of this collection'),
      sourceDocID: flag('--key <key>', "that document's key, or its id"),
      targetCollections: flag('--in <collections>', 'where to search (default: all)', list),
      topK: flag('-k, --top-k <n>', 'how many results', wholeNumber),
      algorithm: flag('--algorithm <name>', INDEXES),
      ...BY_MEANING,
      ...SHARED,
    },
    prepare: forReading(PASSAGES),
    show: (page) =>
      printHits(
        page,
        page.targetCollections.join(', '),
        ({ score, collection }) => `score ${score.toFixed(4)}, in ${collection}`,
      ),
  });
  addOperation(program, {
    name: 'search',
    summary: 'list documents by their metadata',
    examples: ['blog -f "status=published,tag=ops|cloud"', 'blog -S key -a -l 20 -o 40'],
    operation: 'listDocuments',
    fields: {
      collection: COLLECTION,
      filterMeta: FILTER,
      sort: flag('-S, --sort <field>', 'addedAt, updatedAt or key', String, 'updatedAt'),
      asc: toggle('-a, --asc', 'in ascending order'),
      limit: limit(50),
      offset: OFFSET,
      includeContent: CONTENT,
      allowPartial: PARTIAL,
    },
    prepare: forReading({}),
    show: ({ documents, total }, { fields }) => printDocuments(documents, total, Math.max(0, fields.offset ?? 0)),
  });
  addOperation(program, {
    name: 'autocomplete',
    summary: 'complete the start of a word',
    examples: ['blog -q depl'],
    operation: 'autocomplete',
    fields: {
      collection: COLLECTION,
      q: requiredFlag('-q, --query <text>', 'what has been typed'),
      field: flag('--field <name>', 'only words of this field'),
      topN: flag('-l, --limit <n>', 'how many words', wholeNumber),
      allowPartial: PARTIAL,
    },
    show: ({ items }) =>
      printTable(
        ['WORD', 'DOCUMENTS'],
        items.map(({ term, docCount }) => [term, docCount]),
        'No words.',
      ),
  });
}
