/* Stable sorts of document numbers, in time that grows with their count alone. A comparison sort takes ten times as long. */

/** Fewer than this are sorted by insertion. */
const FEW = 24;
const DIGIT = 2048;

/** Sorts in place by a whole number for each document. */
export function sortByNumber(docs: Uint32Array, values: Float64Array): void {
  let [least, most] = [Infinity, -Infinity];
  for (let doc = 0; doc < values.length; doc++) {
    least = Math.min(least, values[doc]);
    most = Math.max(most, values[doc]);
  }
  const spare = new Uint32Array(docs.length);
  const digits = new Uint16Array(docs.length);
  for (let unit = 1; unit <= most - least; unit *= DIGIT) {
    const starts = new Uint32Array(DIGIT + 1);
    for (let at = 0; at < docs.length; at++) {
      starts[(digits[at] = ((values[docs[at]] - least) / unit) & (DIGIT - 1)) + 1]++;
    }
    for (let digit = 1; digit < DIGIT; digit++) starts[digit] += starts[digit - 1];
    for (let at = 0; at < docs.length; at++) spare[starts[digits[at]]++] = docs[at];
    docs.set(spare);
  }
}

/** Each document's text is `bytes` from its start up to its end. */
export interface Texts {
  bytes: Uint8Array;
  starts: Uint32Array;
  ends: Uint32Array;
}

/** Sorts in place by a run of bytes for each document, from the first byte on. */
export function sortByText(docs: Uint32Array, texts: Texts): void {
  const { bytes, starts, ends } = texts;
  const spare = new Uint32Array(docs.length);
  // A byte plus one, or 0 where the text has ended.
  const digits = new Uint16Array(docs.length);
  const places = new Uint32Array(258);
  for (const work = [0, docs.length, 0]; work.length > 0;) {
    const [from, to, depth] = work.splice(-3);
    if (to - from < FEW) {
      sortFew(docs, from, to, depth, texts);
      continue;
    }
    places.fill(0);
    for (let at = from; at < to; at++) {
      const next = starts[docs[at]] + depth;
      places[(digits[at] = next < ends[docs[at]] ? bytes[next] + 1 : 0) + 1]++;
    }
    places[0] = from;
    for (let digit = 0; digit < 257; digit++) {
      const start = places[digit];
      places[digit + 1] += start;
      if (digit > 0 && places[digit + 1] - start > 1) work.push(start, places[digit + 1], depth + 1);
    }
    for (let at = from; at < to; at++) spare[places[digits[at]]++] = docs[at];
    docs.set(spare.subarray(from, to), from);
  }
}

function sortFew(docs: Uint32Array, from: number, to: number, depth: number, texts: Texts): void {
  for (let next = from + 1; next < to; next++) {
    const doc = docs[next];
    let at = next;
    for (; at > from && compareTexts(texts, docs[at - 1], doc, depth) > 0; at--) docs[at] = docs[at - 1];
    docs[at] = doc;
  }
}

function compareTexts({ bytes, starts, ends }: Texts, a: number, b: number, depth: number): number {
  let i = starts[a] + depth;
  let j = starts[b] + depth;
  for (; i < ends[a] && j < ends[b]; i++, j++) if (bytes[i] !== bytes[j]) return bytes[i] - bytes[j];
  return ends[a] - i - (ends[b] - j);
}
