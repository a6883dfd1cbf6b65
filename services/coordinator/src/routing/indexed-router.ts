import { setImmediate as nextTurn } from 'node:timers/promises';
import { languageOf, type Language } from '@shoal/analysis';
import { LIMITS, ShoalError, pastLimit } from '@shoal/core';
import { RouteBm25, RouteRules, RouteScorer, centroidsOf, fitClassifier, type Shortlist } from '@shoal/ranking';
import { MemoryIndex, type Faiss } from '@shoal/vector';
import { RE2JS } from 're2js';
import { compilePattern } from '../patterns.js';
import { routeTerms } from './route-terms.js';
import { layOut, textsOf, type RouterDefinition, type RouterVectors } from './router.js';

/** Up to this many examples are scanned, which costs little more than a walk through their graph would. */
const MOST_FOR_EXACT = 4096;
/** A router is indexed in slices of about this long, between which the thread routes texts. */
const SLICE_MS = 5;
const ROWS_AT_ONCE = 8;

/** Refuses a keyword that no text could have, and patterns that are not valid or too large together. */
export function checkRules({ routes, lang }: RouterDefinition): void {
  let size = 0;
  for (const { id, keywords = [], patterns = [] } of routes) {
    const where = `of route ${JSON.stringify(id)}`;
    for (const [at, keyword] of keywords.entries()) {
      if (routeTerms(keyword, languageOf({ lang })).length > 0) continue;
      throw new ShoalError('invalid', `keywords[${at}] ${where} has no word in it: match symbols with a pattern`);
    }
    for (const [at, source] of patterns.entries()) {
      if ((size += compilePattern(source, `patterns[${at}] ${where}`).programSize()) <= LIMITS.routerPatternSize)
        continue;
      throw new ShoalError(
        'invalid',
        pastLimit("the compiled size of the router's patterns", size, 'routerPatternSize'),
      );
    }
  }
}

export function learnClassifier(definition: RouterDefinition, vectors: Float32Array): Float32Array {
  const examples = layOut(definition, vectors);
  const centroids = centroidsOf(examples);
  const index = new MemoryIndex(centroids, examples.dimensions);
  try {
    return fitClassifier(examples, centroids, index);
  } finally {
    index.close();
  }
}

/** Takes `step` until it returns true, and lets the thread's other work in between. */
async function inSlices(step: () => boolean): Promise<void> {
  for (let end = performance.now() + SLICE_MS; !step();) {
    if (performance.now() < end) continue;
    await nextTurn();
    end = performance.now() + SLICE_MS;
  }
}

async function indexWords(
  { routes, bm25: parameters }: RouterDefinition,
  language: Language,
): Promise<{ bm25: RouteBm25; rules: RouteRules }> {
  const [bm25, rules] = [new RouteBm25(parameters), new RouteRules()];
  let route = 0;
  await inSlices(() => {
    const { keywords = [], patterns = [] } = routes[route];
    bm25.add([...textsOf(routes[route]), ...keywords].flatMap((text) => routeTerms(text, language)));
    for (const keyword of keywords) rules.addKeyword(route, routeTerms(keyword, language));
    for (const source of patterns) rules.addPattern(route, RE2JS.compile(source));
    return ++route === routes.length;
  });
  return { bm25, rules };
}

/** A version of a router in one thread's memory. It must be closed. */
export class IndexedRouter {
  private readonly language: Language;
  private readonly hnsw: RouterDefinition['hnsw'];
  private readonly rows: number;
  private readonly indexes: Record<'examples' | 'centroids' | 'classifier', MemoryIndex>;
  private readonly scorer: RouteScorer;
  private closed: boolean = false;

  private constructor(
    definition: RouterDefinition,
    vectors: RouterVectors,
    words: { bm25: RouteBm25; rules: RouteRules },
  ) {
    const examples = layOut(definition, vectors.examples);
    const { dimensions, firstRows } = examples;
    this.language = languageOf(definition);
    this.hnsw = definition.hnsw;
    this.rows = vectors.examples.length / dimensions;
    this.indexes = {
      examples: new MemoryIndex(vectors.examples, dimensions),
      centroids: new MemoryIndex(centroidsOf(examples), dimensions),
      classifier: new MemoryIndex(vectors.classifier, dimensions),
    };
    this.scorer = new RouteScorer({ firstRows, ...this.indexes, ...words });
  }

  static async open(definition: RouterDefinition, vectors: RouterVectors): Promise<IndexedRouter> {
    return new IndexedRouter(definition, vectors, await indexWords(definition, languageOf(definition)));
  }

  /** Resolves to how the examples are searched from then on. Meanwhile they are scanned. */
  async buildGraph(loadFaiss: () => Faiss | undefined): Promise<'exact' | 'hnsw'> {
    const faiss = this.rows > MOST_FOR_EXACT ? loadFaiss() : undefined;
    if (!faiss) return 'exact';
    await inSlices(() => this.closed || this.indexes.examples.growGraph(faiss, this.hnsw, ROWS_AT_ONCE));
    return 'hnsw';
  }

  shortlist(text: string, vector: Float32Array): Shortlist {
    return this.scorer.shortlist(text, routeTerms(text, this.language), vector);
  }

  close(): void {
    this.closed = true;
    for (const index of Object.values(this.indexes)) index.close();
  }
}
