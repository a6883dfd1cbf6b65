// AssemblyScript, compiled to dist/kernels.wasm. A row is `stride` bytes of float32, padded with zeros to whole SIMD
// words. Every row is summed in the same order wherever it lies, so its score depends on nothing but itself.

const COSINE = 0;
const EUCLIDEAN = 2;

function total(sums: v128): f32 {
  return (
    f32x4.extract_lane(sums, 0) +
    f32x4.extract_lane(sums, 1) +
    (f32x4.extract_lane(sums, 2) + f32x4.extract_lane(sums, 3))
  );
}

function addProduct(sums: v128, x: v128, y: v128): v128 {
  return f32x4.add(sums, f32x4.mul(x, y));
}

function addSquaredGap(sums: v128, x: v128, y: v128): v128 {
  const gap = f32x4.sub(x, y);
  return f32x4.add(sums, f32x4.mul(gap, gap));
}

export function squaredNorm(row: usize, stride: usize): f32 {
  let sums = f32x4.splat(0);
  for (let at: usize = 0; at < stride; at += 16) sums = addProduct(sums, v128.load(row + at), v128.load(row + at));
  return total(sums);
}

// Four rows at a time, one from each quarter of the range: they share the loads of the query, their additions overlap,
// and the processor prefetches four long streams. Past the end, the last row is scored again.
function sumRows(euclidean: bool, query: usize, rows: usize, count: usize, stride: usize, out: usize): void {
  const quarter = (count + 3) >> 2;
  const last = count - 1;
  for (let a: usize = 0; a < quarter; a++) {
    const b = min(a + quarter, last);
    const c = min(b + quarter, last);
    const d = min(c + quarter, last);
    const rowA = rows + a * stride;
    const rowB = rows + b * stride;
    const rowC = rows + c * stride;
    const rowD = rows + d * stride;
    let sumsA = f32x4.splat(0);
    let sumsB = sumsA;
    let sumsC = sumsA;
    let sumsD = sumsA;
    if (euclidean) {
      for (let at: usize = 0; at < stride; at += 16) {
        const x = v128.load(query + at);
        sumsA = addSquaredGap(sumsA, x, v128.load(rowA + at));
        sumsB = addSquaredGap(sumsB, x, v128.load(rowB + at));
        sumsC = addSquaredGap(sumsC, x, v128.load(rowC + at));
        sumsD = addSquaredGap(sumsD, x, v128.load(rowD + at));
      }
    } else {
      for (let at: usize = 0; at < stride; at += 16) {
        const x = v128.load(query + at);
        sumsA = addProduct(sumsA, x, v128.load(rowA + at));
        sumsB = addProduct(sumsB, x, v128.load(rowB + at));
        sumsC = addProduct(sumsC, x, v128.load(rowC + at));
        sumsD = addProduct(sumsD, x, v128.load(rowD + at));
      }
    }
    store<f32>(out + a * 4, total(sumsA));
    store<f32>(out + b * 4, total(sumsB));
    store<f32>(out + c * 4, total(sumsC));
    store<f32>(out + d * 4, total(sumsD));
  }
}

/** Writes the score of each of `count` rows to `out`. `norms` holds their squared norms. */
export function score(
  metric: i32,
  query: usize,
  rows: usize,
  norms: usize,
  count: usize,
  stride: usize,
  out: usize,
): void {
  sumRows(metric === EUCLIDEAN, query, rows, count, stride, out);
  if (metric === COSINE) {
    const queryNorm = f64(squaredNorm(query, stride));
    for (let at: usize = 0; at < count * 4; at += 4) {
      // The product of two squared norms can leave the range of a float32.
      const lengths = sqrt(queryNorm * f64(load<f32>(norms + at)));
      const cosine = lengths > 0 ? f64(load<f32>(out + at)) / lengths : 0;
      // Adding zero turns -0 into 0.
      store<f32>(out + at, f32(max(-1.0, min(1.0, cosine))) + 0);
    }
  } else if (metric === EUCLIDEAN) {
    for (let at: usize = 0; at < count * 4; at += 4)
      store<f32>(out + at, f32(1 / (1 + sqrt(f64(load<f32>(out + at))))));
  }
}
