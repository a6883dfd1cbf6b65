// Scores of whole vectors. A row is `stride` bytes of float32, padded with zeros to whole SIMD
// words. Every row is summed in the same order wherever it lies, so its score depends on nothing but itself.

export const COSINE = 0;
export const EUCLIDEAN = 2;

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

// Four sums run side by side, since one would wait for its own additions.
export function innerProduct(x: usize, y: usize, stride: usize): f32 {
  let a = f32x4.splat(0);
  let b = a;
  let c = a;
  let d = a;
  let at: usize = 0;
  for (; at + 64 <= stride; at += 64) {
    a = addProduct(a, v128.load(x + at, 0), v128.load(y + at, 0));
    b = addProduct(b, v128.load(x + at, 16), v128.load(y + at, 16));
    c = addProduct(c, v128.load(x + at, 32), v128.load(y + at, 32));
    d = addProduct(d, v128.load(x + at, 48), v128.load(y + at, 48));
  }
  for (; at < stride; at += 16) a = addProduct(a, v128.load(x + at), v128.load(y + at));
  return total(f32x4.add(f32x4.add(a, b), f32x4.add(c, d)));
}

function squaredDistance(x: usize, y: usize, stride: usize): f32 {
  let a = f32x4.splat(0);
  let b = a;
  let c = a;
  let d = a;
  let at: usize = 0;
  for (; at + 64 <= stride; at += 64) {
    a = addSquaredGap(a, v128.load(x + at, 0), v128.load(y + at, 0));
    b = addSquaredGap(b, v128.load(x + at, 16), v128.load(y + at, 16));
    c = addSquaredGap(c, v128.load(x + at, 32), v128.load(y + at, 32));
    d = addSquaredGap(d, v128.load(x + at, 48), v128.load(y + at, 48));
  }
  for (; at < stride; at += 16) a = addSquaredGap(a, v128.load(x + at), v128.load(y + at));
  return total(f32x4.add(f32x4.add(a, b), f32x4.add(c, d)));
}

export function squaredNorm(row: usize, stride: usize): f32 {
  return innerProduct(row, row, stride);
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
  for (let i: usize = 0; i < count; i++) {
    const row = rows + i * stride;
    store<f32>(
      out + i * 4,
      metric === EUCLIDEAN ? squaredDistance(query, row, stride) : innerProduct(query, row, stride),
    );
  }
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

/** The first place from `from` on whose score is not below the bar, or else `count`. It may read three scores too many. */
export function nextAtLeast(scores: usize, from: i32, count: i32, bar: f32): i32 {
  const bars = f32x4.splat(bar);
  for (let at = from; at < count; at += 4) {
    const below = i32x4.bitmask(f32x4.lt(v128.load(scores + at * 4), bars));
    if (below !== 0xf) return min(at + ctz(~below), count);
  }
  return count;
}
