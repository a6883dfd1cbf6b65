// The kernels of src/exact/ceiling-block.ts, which gives the proof that they serve. Here `stride` is the bytes of a row
// of float32, padded with zeros to a multiple of 16 numbers.
import { COSINE, EUCLIDEAN, innerProduct } from './floats';

const MIDDLE_CODE: f32 = 127.5;
/** Keeps the step's reciprocal finite when nothing is left of a row. */
const LEAST_STEP: f32 = 1e-20;
/** Outweighs the rounding of a root, a sum and a quotient, in the float kernel and here. */
const ROUNDED_UP: f32 = 1 + 1 / f32(1 << 21);

/** Scales the row to unit length, then takes out its part along the axis, in place. Returns the size of that part. */
export function splitOff(row: usize, axis: usize, stride: usize, length: f32): f32 {
  const scale = f32x4.splat(1 / length);
  for (let at = row; at < row + stride; at += 16) v128.store(at, f32x4.mul(v128.load(at), scale));
  const along = innerProduct(row, axis, stride);
  for (let at: usize = 0; at < stride; at += 16) {
    v128.store(row + at, f32x4.sub(v128.load(row + at), f32x4.mul(v128.load(axis + at), f32x4.splat(along))));
  }
  return along;
}

/** Returns the codes of four numbers, and leaves in their place what the codes miss. */
function roundFour(at: usize, step: v128, perStep: v128): v128 {
  const middle = f32x4.splat(MIDDLE_CODE);
  const values = v128.load(at);
  const nearest = f32x4.nearest(f32x4.add(f32x4.mul(values, perStep), middle));
  const codes = f32x4.pmin(f32x4.pmax(nearest, f32x4.splat(0)), f32x4.splat(255));
  v128.store(at, f32x4.sub(values, f32x4.mul(f32x4.sub(codes, middle), step)));
  return i32x4.trunc_sat_f32x4_s(codes);
}

/** Writes a byte for each number of the row, the step between codes, and the length of what they miss. */
export function roundRest(row: usize, stride: usize, codes: usize, stepAt: usize, errorAt: usize): void {
  let most = f32x4.splat(0);
  for (let at = row; at < row + stride; at += 16) most = f32x4.pmax(most, f32x4.abs(v128.load(at)));
  most = f32x4.pmax(most, v128.shuffle<f32>(most, most, 2, 3, 0, 1));
  const size = max(max(f32x4.extract_lane(most, 0), f32x4.extract_lane(most, 1)) / MIDDLE_CODE, LEAST_STEP);
  const step = f32x4.splat(size);
  const perStep = f32x4.splat(1 / size);
  for (let at = row; at < row + stride; at += 64, codes += 16) {
    const low = i16x8.narrow_i32x4_u(roundFour(at, step, perStep), roundFour(at + 16, step, perStep));
    const high = i16x8.narrow_i32x4_u(roundFour(at + 32, step, perStep), roundFour(at + 48, step, perStep));
    v128.store(codes, v128.or(low, i16x8.shl(high, 8)));
  }
  store<f32>(stepAt, size);
  store<f32>(errorAt, sqrt(innerProduct(row, row, stride)));
}

/** In place, from each row's estimated cosine to a number that its score cannot pass. */
export function ceilings(
  metric: i32,
  cosines: usize,
  errors: usize,
  lengths: usize,
  count: usize,
  errorWeight: f32,
  margin: f32,
  queryLength: f32,
  rounding: f32,
): void {
  const query = f32x4.splat(queryLength);
  for (let at: usize = 0; at < count * 4; at += 16) {
    const room = f32x4.add(f32x4.mul(v128.load(errors + at), f32x4.splat(errorWeight)), f32x4.splat(margin));
    let ceiling = f32x4.add(v128.load(cosines + at), room);
    if (metric !== COSINE) {
      const row = v128.load(lengths + at);
      ceiling = f32x4.mul(ceiling, f32x4.mul(row, query));
      if (metric === EUCLIDEAN) {
        const squares = f32x4.mul(f32x4.add(f32x4.mul(row, row), f32x4.mul(query, query)), f32x4.splat(1 - rounding));
        const least = f32x4.pmax(f32x4.splat(0), f32x4.sub(squares, f32x4.add(ceiling, ceiling)));
        ceiling = f32x4.div(f32x4.splat(ROUNDED_UP), f32x4.add(f32x4.splat(1), f32x4.sqrt(least)));
      }
    }
    v128.store(cosines + at, ceiling);
  }
}
