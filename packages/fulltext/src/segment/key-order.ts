/**
 * The indexes of distinct byte strings, in the order of the strings. Comparing strings is slow, so their first four
 * bytes are sorted as numbers, and only those that tie are compared.
 */
export function orderOfKeys(keys: string[]): Uint32Array {
  const pairs = new BigUint64Array(keys.length);
  // Little-endian, as all of Shoal's formats assume: an index, then its key's opening.
  const halves = new Uint32Array(pairs.buffer);
  for (let index = 0; index < keys.length; index++) {
    const key = keys[index];
    let opening = 0;
    for (let at = 0; at < 4; at++) opening = (opening << 8) | (at < key.length ? key.charCodeAt(at) : 0);
    halves[2 * index] = index;
    halves[2 * index + 1] = opening;
  }
  pairs.sort();

  const order = new Uint32Array(keys.length);
  for (let start = 0, end = 0; start < order.length; start = end) {
    for (; end < order.length && halves[2 * end + 1] === halves[2 * start + 1]; end++) order[end] = halves[2 * end];
    if (end - start > 1) sortTies(order, start, end, keys);
  }
  return order;
}

/** Up to this many are sorted by insertion, which calls no function. */
const FEW = 16;

function sortTies(order: Uint32Array, start: number, end: number, keys: string[]): void {
  if (end - start > FEW) {
    order.subarray(start, end).sort((a, b) => (keys[a] < keys[b] ? -1 : 1));
    return;
  }
  for (let next = start + 1; next < end; next++) {
    const index = order[next];
    let at = next;
    for (; at > start && keys[order[at - 1]] > keys[index]; at--) order[at] = order[at - 1];
    order[at] = index;
  }
}
