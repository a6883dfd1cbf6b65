/** The grade of each document that is relevant to a query. All are above zero, and there is at least one. */
export type Grades = ReadonlyMap<string, number>;

/* Each takes a ranking without repeats, best first, and looks at its first `depth` documents. */

/** With linear gain, as trec_eval has it. */
export function ndcg(ranking: string[], grades: Grades, depth: number): number {
  const discounted = (gains: number[]): number =>
    gains.slice(0, depth).reduce((sum, gain, rank) => sum + gain / Math.log2(rank + 2), 0);
  return (
    discounted(ranking.map((key) => grades.get(key) ?? 0)) / discounted([...grades.values()].sort((a, b) => b - a))
  );
}

export function recall(ranking: string[], grades: Grades, depth: number): number {
  return ranking.slice(0, depth).filter((key) => grades.has(key)).length / grades.size;
}

export function reciprocalRank(ranking: string[], grades: Grades, depth: number): number {
  const first = ranking.slice(0, depth).findIndex((key) => grades.has(key));
  return first < 0 ? 0 : 1 / (first + 1);
}

export function mean(values: number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}
