import type { ByteWriter } from '../encoding/byte-writer.js';
import { BOUND_PAIRS } from './layout.js';

/** A stored frequency of this value stands for any from here up. */
export const SATURATED = 0xffff;

const CLASSES = 64;
const largestFrequency = new Int32Array(CLASSES);
const shortestLength = new Int32Array(CLASSES);
const pairFrequency = new Int32Array(CLASSES);
const pairLength = new Int32Array(CLASSES);

/** 1, 2, 3, then two classes for each doubling. */
function frequencyClass(frequency: number): number {
  const top = 31 - Math.clz32(frequency);
  return top === 0 ? 0 : 2 * top - 1 + ((frequency >>> (top - 1)) & 1);
}

/**
 * Writes a few (frequency, length) pairs such that each posting has at most the frequency and at least the length of
 * one of them. Any score that rises with frequency and falls with length is then bounded by its best over the pairs,
 * whatever the collection's statistics. One pair alone is loose: the most frequent use is seldom in the shortest text.
 */
export function writeBounds(
  out: ByteWriter,
  at: number,
  postings: { docs: Int32Array; frequencies: Int32Array; lengths: Uint32Array },
  start: number,
  end: number,
): void {
  const { docs, frequencies, lengths } = postings;
  let highest = 0;
  for (let i = start; i < end; i++) {
    const group = frequencyClass(frequencies[i]);
    const length = lengths[docs[i]];
    if (largestFrequency[group] === 0 || length < shortestLength[group]) shortestLength[group] = length;
    if (frequencies[i] > largestFrequency[group]) largestFrequency[group] = frequencies[i];
    if (group > highest) highest = group;
  }

  // From the highest frequency down, a class counts only when it has a shorter document than any above it.
  let pairs = 0;
  for (let group = highest; group >= 0; group--) {
    if (largestFrequency[group] > 0 && (pairs === 0 || shortestLength[group] < pairLength[pairs - 1])) {
      pairFrequency[pairs] = largestFrequency[group];
      pairLength[pairs++] = shortestLength[group];
    }
    largestFrequency[group] = 0;
  }
  for (; pairs > BOUND_PAIRS; pairs--) joinClosestPairs(pairs);

  for (let pair = 0; pair < BOUND_PAIRS; pair++) {
    const frequency = pair < pairs ? Math.min(pairFrequency[pair], SATURATED) : 0;
    const length = pair < pairs ? Math.min(pairLength[pair], SATURATED) : 0;
    out.setUint32(at + 4 * pair, frequency | (length << 16));
  }
}

function joinClosestPairs(pairs: number): void {
  let closest = 0;
  let smallest = Infinity;
  for (let pair = 0; pair + 1 < pairs; pair++) {
    const looser = Math.min(pairFrequency[pair] / pairFrequency[pair + 1], pairLength[pair] / pairLength[pair + 1]);
    if (looser < smallest) [closest, smallest] = [pair, looser];
  }
  pairFrequency.copyWithin(closest + 1, closest + 2, pairs);
  pairLength.copyWithin(closest, closest + 1, pairs);
}
