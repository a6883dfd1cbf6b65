/** One piece of work, done by Shoal and by a peer in turn. */
export interface Comparison {
  work: string;
  unit: string;
  better: 'lower' | 'higher';
  /** One value for each round. */
  shoal: number[];
  peer: string;
  theirs: number[];
  note?: string;
}

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Medians over the rounds. The ratio is Shoal's value over the peer's in the same round, with its range. */
export function showComparison({ work, unit, better, shoal, peer, theirs, note }: Comparison): string {
  const figure = (values: number[]): string => median(values).toLocaleString('en', { maximumSignificantDigits: 3 });
  const ratios = shoal.map((value, round) => value / theirs[round]);
  const [middle, least, most] = [median(ratios), Math.min(...ratios), Math.max(...ratios)].map((ratio) =>
    ratio.toFixed(2),
  );
  return [
    work,
    `  Shoal ${figure(shoal)} ${unit}, ${peer} ${figure(theirs)} ${unit}`,
    `  ratio ${middle} (${least} to ${most}), ${better} is better`,
    ...(note ? [`  ${note}`] : []),
  ].join('\n');
}
