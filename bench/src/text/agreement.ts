/** The share of hits that both sides found. Each side is a list of keys for each query. */
export function agreementOf(ours: string[][], theirs: string[][]): number {
  const shared = theirs.flatMap((keys, query) => keys.filter((key) => ours[query].includes(key)));
  return shared.length / Math.max(theirs.flat().length, ours.flat().length);
}

/** Throws if the two sides did not do the same work, and otherwise says how alike their hits are. */
export function checkAgreement(ours: string[][], theirs: string[][], peer: string, least: number): string {
  const same = agreementOf(ours, theirs);
  const share = `${(100 * same).toFixed(1)}% of the hits`;
  if (!(same >= least)) throw new Error(`only ${share} are also those of ${peer}, and ${100 * least}% must be`);
  return `${share} are the same`;
}
