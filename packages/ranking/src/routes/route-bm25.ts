export interface Bm25Parameters {
  k1: number;
  b: number;
}

/** BM25 in which each route is one document. */
export class RouteBm25 {
  private readonly parameters: Bm25Parameters;
  /** For each term, pairs of a route and the term's frequency in it. */
  private readonly postings: Map<string, number[]> = new Map();
  private readonly lengths: number[] = [];
  private totalLength: number = 0;

  constructor(parameters: Bm25Parameters) {
    this.parameters = parameters;
  }

  /** Routes are numbered in the order that they are added. */
  add(terms: string[]): void {
    const route = this.lengths.push(terms.length) - 1;
    this.totalLength += terms.length;
    for (const term of terms) {
      const pairs = this.postings.get(term);
      if (!pairs) this.postings.set(term, [route, 1]);
      else if (pairs[pairs.length - 2] === route) pairs[pairs.length - 1]++;
      else pairs.push(route, 1);
    }
  }

  /**
   * Each route's score, and the bound that no score of these terms passes. A term that no route has raises the bound
   * the most, so the ratio says how much of a text a route accounts for.
   */
  score(terms: string[]): { scores: Float64Array; bound: number } {
    const { lengths } = this;
    const { k1, b } = this.parameters;
    const [base, perTerm] = [k1 * (1 - b), (k1 * b * lengths.length) / this.totalLength];
    const scores = new Float64Array(lengths.length);
    let bound = 0;
    for (const term of new Set(terms)) {
      const pairs = this.postings.get(term) ?? [];
      const holders = pairs.length / 2;
      const weight = (k1 + 1) * Math.log(1 + (lengths.length - holders + 0.5) / (holders + 0.5));
      bound += weight;
      for (let at = 0; at < pairs.length; at += 2) {
        const route = pairs[at];
        const frequency = pairs[at + 1];
        scores[route] += (weight * frequency) / (frequency + base + perTerm * lengths[route]);
      }
    }
    return { scores, bound };
  }
}
