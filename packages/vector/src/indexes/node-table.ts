import type { Metric } from '@shoal/core';

const NONE = -1;

/** Scaled copies of a vector differ in their last bits once normalised, and cosine cannot tell them apart. */
const COSINE_BITS = ~0x3ff;

/** 53 bits that are the same for copies of a vector. Two vectors that collide are only harder to find. */
function keyOf(vector: Float32Array, metric: Metric): number {
  const words = new Int32Array(vector.buffer, vector.byteOffset, vector.length);
  const kept = metric === 'cosine' ? COSINE_BITS : ~0;
  let [low, high] = [0x243f6a88, 0x13198a2e];
  for (let i = 0; i < words.length; i++) {
    low = Math.imul(low ^ (low >>> 15) ^ (words[i] & kept), 0x9e3779b1);
    high = Math.imul(high ^ (high >>> 13) ^ low, 0x85ebca6b);
  }
  return (low >>> 11) * 2 ** 32 + ((high ^ (high >>> 16)) >>> 0);
}

function withRoom<T extends Float64Array | Uint8Array>(values: T, used: number): T {
  if (used < values.length) return values;
  const larger = new (values.constructor as new (length: number) => T)(2 * used + 64);
  larger.set(values);
  return larger;
}

/**
 * Says which node of a structure stands for each row. Copies of a vector, such as boilerplate chunks, share a node.
 * Otherwise they would use up the candidates of a search, and a walk of a graph would never get out from among them.
 */
export class NodeTable {
  /** Nodes, numbered as the structure labels them. */
  count: number;
  private rows: number;
  private nodeOfRow: Float64Array;
  private keyOfNode: Float64Array;
  /** By node, 1 where the structure holds the very vector of its first row, and that is a whole document's. */
  private verbatim: Uint8Array;
  /** Nodes by key, with linear probing. Only a build needs it. */
  private slots = new Int32Array(0);

  /** The arguments are what `columns` gave. */
  constructor(
    nodeOfRow: Float64Array = new Float64Array(0),
    keyOfNode: Float64Array = new Float64Array(0),
    verbatim: Uint8Array = new Uint8Array(0),
  ) {
    this.rows = nodeOfRow.length;
    this.count = keyOfNode.length;
    this.nodeOfRow = nodeOfRow;
    this.keyOfNode = keyOfNode;
    this.verbatim = verbatim;
  }

  /** Takes the next row's vector. True when it needs a new node, which the caller must add to the structure. */
  append(vector: Float32Array, metric: Metric, verbatim: boolean): boolean {
    if (2 * this.count >= this.slots.length) {
      this.slots = new Int32Array(4 * this.count + 64).fill(NONE);
      for (let node = 0; node < this.count; node++) this.slots[this.slotOf(this.keyOfNode[node])] = node;
    }
    const key = keyOf(vector, metric);
    const slot = this.slotOf(key);
    const isNew = this.slots[slot] === NONE;
    if (isNew) {
      this.keyOfNode = withRoom(this.keyOfNode, this.count);
      this.keyOfNode[this.count] = key;
      this.verbatim = withRoom(this.verbatim, this.count);
      this.verbatim[this.count] = Number(verbatim);
      this.slots[slot] = this.count++;
    }
    this.nodeOfRow = withRoom(this.nodeOfRow, this.rows);
    this.nodeOfRow[this.rows++] = this.slots[slot];
    return isNew;
  }

  nodeOf(row: number): number {
    return this.nodeOfRow[row];
  }

  columns(): [nodeOfRow: Float64Array, keyOfNode: Float64Array, verbatim: Uint8Array] {
    const { rows, count } = this;
    return [this.nodeOfRow.subarray(0, rows), this.keyOfNode.subarray(0, count), this.verbatim.subarray(0, count)];
  }

  /** Each node's rows as a linked list, which a negative number ends. */
  rowLists(): { first: Int32Array; next: Int32Array } {
    const first = new Int32Array(this.count).fill(NONE);
    const next = new Int32Array(this.rows);
    for (let row = this.rows - 1; row >= 0; row--) {
      next[row] = first[this.nodeOfRow[row]];
      first[this.nodeOfRow[row]] = row;
    }
    return { first, next };
  }

  private slotOf(key: number): number {
    const { slots } = this;
    let slot = key % slots.length;
    while (slots[slot] !== NONE && this.keyOfNode[slots[slot]] !== key) slot = (slot + 1) % slots.length;
    return slot;
  }
}
