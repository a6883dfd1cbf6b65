import { headOfBytes, type ByteStrings } from '../encoding/byte-strings.js';
import { IntList } from '../encoding/int-list.js';

/** Up to this many are sorted by insertion. */
const FEW = 40;
/** Strings that share more bytes than this are compared whole, which bounds the recursion. */
const DEEPEST = 64;

const places = new Int32Array(256);

/** The indexes of byte strings, in the order of the strings. The result is part of `space`. */
export function orderOfKeys(keys: ByteStrings, space: IntList = new IntList()): Int32Array {
  const sort = new KeySort(keys, space.zeros(4 * keys.count));
  sort.run(0, keys.count, 0);
  return sort.order;
}

/** Keys' indexes, each beside four of its bytes. */
interface Row {
  order: Int32Array;
  heads: Int32Array;
}

/**
 * Sorts by four bytes at a time, as numbers, and goes deeper only among those that tie. Each loop has a function of its
 * own: V8 compiles a long first loop before the next has run, and then falls out of that code on every later call.
 */
class KeySort {
  readonly order: Int32Array;
  readonly heads: Int32Array;
  private readonly keys: ByteStrings;
  private readonly spare: Row;

  constructor(keys: ByteStrings, space: Int32Array) {
    const part = (index: number): Int32Array => space.subarray(index * keys.count, (index + 1) * keys.count);
    this.keys = keys;
    this.order = part(0);
    this.heads = part(1);
    this.spare = { order: part(2), heads: part(3) };
    for (let index = 0; index < keys.count; index++) space[index] = index;
  }

  /** The strings from `start` to `end` share their first `depth` bytes. */
  run(start: number, end: number, depth: number): void {
    const { keys, order, heads, spare } = this;
    const longest = this.readHeads(start, end, depth);
    if (end - start <= FEW) return this.insert(start, end);
    if (longest <= depth || depth > DEEPEST) return void order.subarray(start, end).sort((a, b) => keys.compare(a, b));
    const row = { order, heads };
    sortByByte(row, spare, start, end, 0);
    sortByByte(spare, row, start, end, 8);
    sortByByte(row, spare, start, end, 16);
    sortByByte(spare, row, start, end, 24);
    this.sortTies(start, end, depth + 4);
  }

  /** Returns the length of the longest string. */
  private readHeads(start: number, end: number, depth: number): number {
    const { keys, order, heads } = this;
    let longest = 0;
    for (let at = start; at < end; at++) {
      const from = keys.startOf(order[at]);
      const to = keys.endOf(order[at]);
      heads[at] = headOfBytes(keys.out.bytes, from + depth, to);
      longest = Math.max(longest, to - from);
    }
    return longest;
  }

  private sortTies(start: number, end: number, depth: number): void {
    const { heads } = this;
    for (let from = start, to = start; from < end; from = to) {
      while (to < end && heads[to] === heads[from]) to++;
      if (to - from > 1) this.run(from, to, depth);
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

/** One stable pass of a radix sort. */
function sortByByte(from: Row, to: Row, start: number, end: number, shift: number): void {
  countBytes(from.heads, start, end, shift);
  sumCounts(start);
  scatter(from, to, start, end, shift);
}

function byteOf(head: number, shift: number): number {
  return ((head ^ -0x80000000) >> shift) & 0xff;
}

function countBytes(heads: Int32Array, start: number, end: number, shift: number): void {
  places.fill(0);
  for (let at = start; at < end; at++) places[byteOf(heads[at], shift)]++;
}

function sumCounts(start: number): void {
  for (let byte = 0, place = start; byte < 256; byte++) {
    const count = places[byte];
    places[byte] = place;
    place += count;
  }
}

function scatter({ order, heads }: Row, to: Row, start: number, end: number, shift: number): void {
  const { order: toOrder, heads: toHeads } = to;
  for (let at = start; at < end; at++) {
    const place = places[byteOf(heads[at], shift)]++;
    toHeads[place] = heads[at];
    toOrder[place] = order[at];
  }
}
