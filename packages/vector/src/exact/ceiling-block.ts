// A byte for each dimension, from which follows a ceiling: a number that the row's score cannot pass.
//
// Take a row x and the query q at unit length, and split each along a unit axis c, the direction that most vectors
// share:  x = βc + r  and  q = αc + p,  so that their cosine is  αβ + p·r.  The row keeps β, codes that stand for some
// r̂, and the error e = |r − r̂|. The query is rounded to p̂, with f ≥ |p − p̂|. By Cauchy and Schwarz, as |r̂| ≤ 1 + e,
//
//   p·r  =  p̂·r̂ + p·(r − r̂) + (p − p̂)·r̂  ≤  p̂·r̂ + (|p| + f)·e + f.
//
// That holds for any axis; a good one shortens p and r. The other metrics follow from the cosine and the two lengths.
//
// The ceiling must hold for the score as the float kernel rounds it, and is itself computed in float32, whose unit of
// rounding is u = 2⁻²⁴. A kernel's sum over d dimensions is off by at most γ = (d/16 + 10)u of the sum of its terms'
// sizes (Higham, 2002, chapter 3). The score takes 2γ of that, and the row's length, β and e take 3γ. Adding up the
// codes' exact lanes takes 12√d·u, and single operations 30u. All that is less than (d + 256)u, and twice that is added.
import { squaredNorm } from '../indexes/structure.js';
import { CodeBlock, codeQuery, layoutOf, ROW_GROUP, type CodeQuery, type Layout } from '../quantised/code-block.js';
import { FLOAT_BYTES, QUERY_AT, SCORES_AT, type BoundTerms, type Slot } from './arena.js';
import { METRIC_CODES, type Probe, type RowBlock } from './block.js';

/** Outside these lengths squares underflow or overflow, and the proof fails. Such a vector has no ceiling. */
const SHORTEST = 1e-12;
const LONGEST = 1e18;

interface CeilingQuery {
  probe: Probe;
  codes: CodeQuery;
  terms: BoundTerms;
}

/** What the blocks of one matrix share. */
export class Coding {
  readonly layout: Layout;
  /** Padded. Of unit length, or else zero. */
  readonly axis: Float32Array;
  private query: CeilingQuery | undefined;

  /** The axis is the mean direction of `sample`. Each of its vectors is read before the next is asked for. */
  constructor(dimensions: number, sample: Iterable<Float32Array>) {
    this.layout = layoutOf(8, dimensions, 2);
    const sums = new Float64Array(this.layout.padded);
    for (const vector of sample) {
      const length = Math.sqrt(squaredNorm(vector, 0, dimensions));
      if (length > 0 && length < Infinity) for (let i = 0; i < dimensions; i++) sums[i] += vector[i] / length;
    }
    const length = Math.sqrt(sums.reduce((squares, sum) => squares + sum * sum, 0));
    this.axis = Float32Array.from(sums, (sum) => (length > SHORTEST ? sum / length : 0));
  }

  queryFor(probe: Probe): CeilingQuery {
    if (this.query?.probe === probe) return this.query;
    const { axis, layout } = this;
    const { vector, metric } = probe;
    const length = Math.sqrt(squaredNorm(vector, 0, vector.length));
    const scale = length > 0 ? 1 / length : 0;
    let along = 0;
    for (let i = 0; i < vector.length; i++) along += scale * vector[i] * axis[i];
    const rest = new Float32Array(layout.padded);
    for (let i = 0; i < vector.length; i++) rest[i] = scale * vector[i] - along * axis[i];

    const codes = codeQuery(layout, rest, along);
    const restLength = Math.sqrt(squaredNorm(rest, 0, rest.length));
    const [step] = codes.terms;
    const error = Math.min(restLength, (Math.sqrt(vector.length) * step) / 2);
    const rounding = (layout.padded + 256) * 2 ** -23;
    // A distance from a query near the origin is the row's own length, whatever the cosine.
    const margin = length >= SHORTEST || metric === 'euclidean' ? error + rounding : Infinity;
    // Neither factor may be zero, which would make NaN of an infinite error.
    const terms: BoundTerms = [restLength + error + rounding, margin, Math.max(length, SHORTEST ** 2), rounding];
    return (this.query = { probe, codes, terms });
  }
}

/** A block of 8-bit codes, whose two spare floats a row are its error and its length. Its scores are ceilings. */
export class CeilingBlock implements RowBlock {
  readonly slot: Slot;
  private readonly coding: Coding;
  private readonly codes: CodeBlock;
  /** In floats. */
  private readonly errorsAt: number;
  private readonly lengthsAt: number;

  constructor(slot: Slot, coding: Coding) {
    this.slot = slot;
    this.coding = coding;
    this.codes = new CodeBlock(slot, coding.layout);
    this.errorsAt = this.codes.factorsAt - coding.layout.rowsPerBlock;
    this.lengthsAt = this.errorsAt - coding.layout.rowsPerBlock;
  }

  write(row: number, vector: Float32Array): void {
    const { coding, codes, slot } = this;
    const { floats, kernels } = slot.arena;
    const { padded, stride } = coding.layout;
    if (slot.arena.holds !== coding) {
      floats.set(coding.axis, QUERY_AT);
      slot.arena.holds = coding;
    }
    floats.set(vector, SCORES_AT);
    floats.fill(0, SCORES_AT + vector.length, SCORES_AT + padded);
    const [copy, bytes] = [SCORES_AT * FLOAT_BYTES, padded * FLOAT_BYTES];
    const length = Math.sqrt(kernels.squaredNorm(copy, bytes));
    if (!(length >= SHORTEST && length <= LONGEST)) {
      floats[codes.factorsAt + row] = floats[codes.biasesAt + row] = 0;
      floats[this.errorsAt + row] = Infinity;
      floats[this.lengthsAt + row] = 1;
      return;
    }
    floats[this.lengthsAt + row] = length;
    floats[codes.biasesAt + row] = kernels.splitOff(copy, QUERY_AT * FLOAT_BYTES, bytes, length);
    const [stepAt, errorAt] = [(codes.factorsAt + row) * FLOAT_BYTES, (this.errorsAt + row) * FLOAT_BYTES];
    kernels.roundRest(copy, bytes, slot.start * FLOAT_BYTES + row * stride, stepAt, errorAt);
  }

  copy(row: number, from: CeilingBlock, fromRow: number): void {
    const { stride, rowsPerBlock } = this.coding.layout;
    this.codes.bytes.set(from.codes.bytes.subarray(fromRow * stride, (fromRow + 1) * stride), row * stride);
    for (let column = 0; column < 4 * rowsPerBlock; column += rowsPerBlock) {
      this.slot.arena.floats[this.lengthsAt + column + row] = from.slot.arena.floats[from.lengthsAt + column + fromRow];
    }
  }

  score(probe: Probe, first: number, count: number): Float32Array {
    const { codes, terms } = this.coding.queryFor(probe);
    // The kernels read whole groups, and one that began anywhere else could end outside the slot.
    const start = first - (first % ROW_GROUP);
    const rows = this.codes.estimate(codes, start, first + count - start);
    const [errors, lengths] = [(this.errorsAt + start) * FLOAT_BYTES, (this.lengthsAt + start) * FLOAT_BYTES];
    this.slot.arena.kernels.ceilings(
      METRIC_CODES[probe.metric],
      rows.byteOffset,
      errors,
      lengths,
      rows.length,
      ...terms,
    );
    return start === first ? rows : rows.subarray(first - start);
  }
}
