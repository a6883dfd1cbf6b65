import { headOfBytes, type ByteStrings } from '../encoding/byte-strings.js';

/** Up to this many are sorted by insertion. */
const FEW = 40;
/** Strings that share more bytes than this are compared whole, which bounds the recursion. */
const DEEPEST = 64;

const places = new Int32Array(256);

/** The indexes of byte strings, in the order of the strings. */
export function orderOfKeys(keys: ByteStrings): Int32Array {
  const sort = new KeySort(keys);
  sort.run(0, keys.count, 0);
  return sort.order;
}

/** Sorts by four bytes at a time, as numbers, and goes deeper only among those that tie. */
class KeySort {
  readonly order: Int32Array;
  private readonly keys: ByteStrings;
  private readonly heads: Int32Array;
  private readonly spareOrder: Int32Array;
  private readonly spareHeads: Int32Array;

  constructor(keys: ByteStrings) {
    const { count } = keys;
    const all = new Int32Array(4 * count);
    this.keys = keys;
    this.order = all.subarray(0, count);
    this.heads = all.subarray(count, 2 * count);
    this.spareOrder = all.subarray(2 * count, 3 * count);
    this.spareHeads = all.subarray(3 * count);
    for (let index = 0; index < count; index++) all[index] = index;
  }

  /** The strings from `start` to `end` share their first `depth` bytes. */
  run(start: number, end: number, depth: number): void {
    const { keys, order, heads, spareOrder, spareHeads } = this;
    let longest = 0;
    for (let at = start; at < end; at++) {
      const from = keys.startOf(order[at]);
      const to = keys.endOf(order[at]);
      heads[at] = headOfBytes(keys.out.bytes, from + depth, to);
      longest = Math.max(longest, to - from);
    }
    if (end - start <= FEW) return this.insert(start, end);
    if (longest <= depth || depth > DEEPEST) return void order.subarray(start, end).sort((a, b) => keys.compare(a, b));

    for (let shift = 0; shift < 32; shift += 16) {
      scatter(start, end, shift, heads, order, spareHeads, spareOrder);
      scatter(start, end, shift + 8, spareHeads, spareOrder, heads, order);
    }
    for (let from = start, to = start; from < end; from = to) {
      while (to < end && heads[to] === heads[from]) to++;
      if (to - from > 1) this.run(from, to, depth + 4);
    }
  }

  private insert(start: number, end: number): void {
    const { keys, order, heads } = this;
    for (let next = start + 1; next < end; next++) {
      const index = order[next];
      const head = heads[next];
      let at = next;
      for (; at > start && heads[at - 1] >= head; at--) {
        if (heads[at - 1] === head && keys.compare(order[at - 1], index) <= 0) break;
        order[at] = order[at - 1];
        heads[at] = heads[at - 1];
      }
      order[at] = index;
      heads[at] = head;
    }
  }
}

/** One stable pass of a radix sort, by the byte at `shift`. */
function scatter(
  start: number,
  end: number,
  shift: number,
  heads: Int32Array,
  order: Int32Array,
  toHeads: Int32Array,
  toOrder: Int32Array,
): void {
  const sign = shift === 24 ? 0x80 : 0;
  places.fill(0);
  for (let at = start; at < end; at++) places[((heads[at] >>> shift) & 0xff) ^ sign]++;
  for (let byte = 0, place = start; byte < 256; byte++) {
    const count = places[byte];
    places[byte] = place;
    place += count;
  }
  for (let at = start; at < end; at++) {
    const place = places[((heads[at] >>> shift) & 0xff) ^ sign]++;
    toHeads[place] = heads[at];
    toOrder[place] = order[at];
  }
}
