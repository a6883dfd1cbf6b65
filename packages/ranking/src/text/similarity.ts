import type { TextAlgorithm, TextPlan, TextQuery, TextStatistics } from '@shoal/core';

const B = 0.75;

/** The manual's formulas, each brought to the one form that TextPlan describes. */
export class Similarity {
  /** Those that some document has. */
  readonly fields: TextPlan['fields'] = [];
  readonly saturation: number;
  private readonly algorithm: TextAlgorithm;
  private readonly k1: number;
  /** The most that any one field has. */
  private readonly documents: number;
  /** For each of `fields`, its place in the query's. */
  private readonly places: number[] = [];

  constructor({ algorithm, fields }: TextQuery, totals: TextStatistics['fields']) {
    this.algorithm = algorithm;
    this.k1 = algorithm === 'pmisparse' ? 1.5 : 1.2;
    this.saturation = algorithm === 'tfidf' ? 0 : 1;
    this.documents = totals.reduce((most, { documents }) => Math.max(most, documents), 0);
    for (let place = 0; place < fields.length; place++) {
      const [name, weight] = fields[place];
      const { documents, tokens } = totals[place];
      if (documents === 0) continue;
      this.places.push(place);
      const base = (this.k1 * (1 - B)) / weight;
      const perToken = (this.k1 * B * documents) / tokens / weight;
      this.fields.push(algorithm === 'tfidf' ? { name, base: 0, perToken: 1 } : { name, base, perToken });
    }
  }

  /** The weight of a term that some documents hold. */
  weight(holders: number): number {
    // Fields can be in different documents, and so have more holders together than any one has documents.
    const documents = Math.max(this.documents, holders);
    if (this.algorithm === 'tfidf') return Math.log(documents / holders);
    const idf = Math.log(1 + (documents - holders + 0.5) / (holders + 0.5));
    return this.algorithm === 'bm25f' ? idf : idf * (this.k1 + 1);
  }

  /** The least that a unit scores at a frequency, given the longest that each of the query's fields is where it occurs. */
  lowestScore(weight: number, frequency: number, longest: number[]): number {
    const scores = this.fields.map(({ base, perToken }, field) => {
      const length = longest[this.places[field]];
      return length > 0 ? (weight * frequency) / (this.saturation * frequency + base + perToken * length) : Infinity;
    });
    return Math.min(...scores);
  }
}
