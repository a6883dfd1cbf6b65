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
