// A slot of quantised rows, laid out for assembly/codes.ts: the codes, each row's factor, then each row's bias.
//
//   8 or 4 bits  Row after row. In each 16 bytes, the n-th code of 16-bit lane l is that of dimension 8n + l.
//   1 bit        Groups of 32 rows, with the first byte of each, then the second of each, and so on.
import { FLOAT_BYTES, QUERY_AT, SCORES_AT, SLOT_BYTES, SLOT_FLOATS } from '../exact/arena.js';
import type { QueryTerms, Slot } from '../exact/arena.js';

export type CodeBits = 1 | 4 | 8;

const LANES = 8;
const BIT_GROUP = 32;
/** The kernels take this many rows of 8 or 4 bits at once. */
export const ROW_GROUP = 4;
/** Short vectors are rotated into more dimensions than they have, since few bits could not tell them apart. */
const LEAST_BITS = 128;
/** A lane's sum stays within 32 bits at any dimension. */
const LARGEST_WEIGHT = 2047;
/** Two entries of the tables are added in a byte, and all of a row's in 16 bits. */
const LARGEST_ENTRY = 127;

export interface Layout {
  bits: CodeBits;
  /** Dimensions, with the zeros that fill up a row. */
  padded: number;
  /** The bytes of a row's codes. */
  stride: number;
  rowsPerBlock: number;
}

/** `spare` floats for each row are left free, between the codes and the factors. */
export function layoutOf(bits: CodeBits, dimensions: number, spare = 0): Layout {
  const unit = bits === 8 ? 16 : 32;
  const padded = Math.max(Math.ceil(dimensions / unit) * unit, LEAST_BITS / bits);
  const stride = (padded * bits) / 8;
  const group = bits === 1 ? BIT_GROUP : ROW_GROUP;
  const rowBytes = stride + (2 + spare) * FLOAT_BYTES;
  return { bits, padded, stride, rowsPerBlock: Math.floor(SLOT_BYTES / rowBytes / group) * group };
}

/** A query as the kernels read it. Arenas recognise it by identity. */
export interface CodeQuery {
  bytes: Uint8Array;
  terms: QueryTerms;
}

export function largestMagnitude(values: Float32Array): number {
  let largest = 0;
  for (let i = 0; i < values.length; i++) largest = Math.max(largest, Math.abs(values[i]));
  return largest;
}

/** For each four dimensions, the 16 sums that their bits can select, above the least of them. */
function tablesQuery(values: Float32Array, biasWeight: number): CodeQuery {
  const spans = new Float32Array(values.length / 4);
  for (let i = 0; i < values.length; i++) spans[i >> 2] += Math.abs(values[i]);
  const step = largestMagnitude(spans) / Math.min(LARGEST_ENTRY, Math.floor(0xffff / spans.length)) || 1;
  const bytes = new Uint8Array(16 * spans.length);
  let total = 0;
  for (let table = 0; table < spans.length; table++) {
    total += spans[table];
    for (let code = 0; code < 16; code++) {
      let sum = spans[table] / 2;
      for (let bit = 0; bit < 4; bit++) sum += values[4 * table + bit] * (((code >> bit) & 1) - 0.5);
      bytes[16 * table + code] = sum / step + 0.5;
    }
  }
  return { bytes, terms: [step, -total / 2, biasWeight] };
}

/** The terms turn a row's sum into the inner product of `values` with its codes, each less the middle code. */
export function codeQuery({ bits }: Layout, values: Float32Array, biasWeight: number): CodeQuery {
  if (bits === 1) return tablesQuery(values, biasWeight);
  const step = largestMagnitude(values) / LARGEST_WEIGHT || 1;
  const weights = new Int16Array(values.length);
  let total = 0;
  for (let i = 0; i < values.length; i++) total += weights[i] = Math.round(values[i] / step);
  return { bytes: new Uint8Array(weights.buffer), terms: [step, (-step * total * (2 ** bits - 1)) / 2, biasWeight] };
}

export class CodeBlock {
  readonly slot: Slot;
  /** The whole slot. */
  readonly bytes: Uint8Array;
  /** In floats. */
  readonly factorsAt: number;
  readonly biasesAt: number;
  private readonly layout: Layout;

  constructor(slot: Slot, layout: Layout) {
    this.slot = slot;
    this.layout = layout;
    this.bytes = new Uint8Array(slot.arena.floats.buffer, slot.start * FLOAT_BYTES, SLOT_BYTES);
    this.biasesAt = slot.start + SLOT_FLOATS - layout.rowsPerBlock;
    this.factorsAt = this.biasesAt - layout.rowsPerBlock;
  }

  /** `codes` has one for each dimension. */
  write(row: number, codes: Uint8Array, factor: number, bias: number): void {
    const { bytes, slot } = this;
    const { bits, stride } = this.layout;
    if (bits === 1) {
      const start = (row - (row % BIT_GROUP)) * stride + (row % BIT_GROUP);
      for (let at = 0; at < stride; at++) {
        let byte = 0;
        for (let bit = 0; bit < 8; bit++) byte |= codes[8 * at + bit] << bit;
        bytes[start + at * BIT_GROUP] = byte;
      }
    } else {
      const perByte = 8 / bits;
      for (let at = 0; at < stride; at++) {
        const dimension = ((at & ~15) + (at & 1) * LANES) * perByte + ((at & 15) >> 1);
        bytes[row * stride + at] = bits === 8 ? codes[dimension] : codes[dimension] | (codes[dimension + LANES] << 4);
      }
    }
    slot.arena.floats[this.factorsAt + row] = factor;
    slot.arena.floats[this.biasesAt + row] = bias;
  }

  /** Of `count` rows from the start of a group, higher being closer. Valid until any block scores again. */
  estimate(query: CodeQuery, first: number, count: number): Float32Array {
    const { arena, start } = this.slot;
    const { bits, stride } = this.layout;
    const [queryAt, out] = [QUERY_AT * FLOAT_BYTES, SCORES_AT * FLOAT_BYTES];
    if (arena.holds !== query) {
      new Uint8Array(arena.floats.buffer, queryAt, query.bytes.length).set(query.bytes);
      arena.holds = query;
    }
    arena.kernels.sumCodes(bits, queryAt, start * FLOAT_BYTES + first * stride, count, stride, out);
    const [factors, biases] = [(this.factorsAt + first) * FLOAT_BYTES, (this.biasesAt + first) * FLOAT_BYTES];
    arena.kernels.estimate(out, factors, biases, count, ...query.terms);
    return arena.floats.subarray(SCORES_AT, SCORES_AT + count);
  }
}
