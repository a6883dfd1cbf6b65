// Scans of quantised rows. src/quantised/code-block.ts describes their layouts, and lays out the query to match.

function addDot(sums: v128, codes: v128, weights: v128): v128 {
  return i32x4.add(sums, i32x4.dot_i16x8_s(codes, weights));
}

/** The lanes are added as floats, since all four together may pass 32 bits. */
function storeTotal(out: usize, lanes: v128): void {
  const sums = f32x4.convert_i32x4_s(lanes);
  const pairs = f32x4.add(sums, v128.shuffle<f32>(sums, sums, 2, 3, 0, 1));
  store<f32>(out, f32x4.extract_lane(pairs, 0) + f32x4.extract_lane(pairs, 1));
}

function addBytes(sums: v128, codes: v128, low: v128, first: v128, second: v128): v128 {
  return i32x4.add(sums, addDot(i32x4.dot_i16x8_s(v128.and(codes, low), first), i16x8.shr_u(codes, 8), second));
}

// Four rows go side by side, from the four quarters of the block: they share the query, and memory serves several
// streams faster than one. Four neighbouring rows would defeat the processor's prefetcher, and take twice as long.
function sumBytes(query: usize, codes: usize, quarter: usize, stride: usize, out: usize): void {
  const low = i16x8.splat(0xff);
  const gap = quarter * stride;
  for (let row: usize = 0; row < quarter; row++) {
    let a = i32x4.splat(0);
    let b = a;
    let c = a;
    let d = a;
    let q = query;
    for (let at = codes + row * stride, end = at + stride; at < end; at += 16, q += 32) {
      const first = v128.load(q);
      const second = v128.load(q, 16);
      a = addBytes(a, v128.load(at), low, first, second);
      b = addBytes(b, v128.load(at + gap), low, first, second);
      c = addBytes(c, v128.load(at + 2 * gap), low, first, second);
      d = addBytes(d, v128.load(at + 3 * gap), low, first, second);
    }
    storeTotal(out + row * 4, a);
    storeTotal(out + (quarter + row) * 4, b);
    storeTotal(out + (2 * quarter + row) * 4, c);
    storeTotal(out + (3 * quarter + row) * 4, d);
  }
}

function sumNibbles(query: usize, codes: usize, half: usize, stride: usize, out: usize): void {
  const low = i16x8.splat(0xf);
  for (let row: usize = 0; row < half; row++) {
    let a = i32x4.splat(0);
    let b = a;
    let c = a;
    let d = a;
    let q = query;
    for (let at = codes + row * stride, end = at + stride; at < end; at += 16, q += 64) {
      const x = v128.load(at);
      const y = v128.load(at + half * stride);
      a = addDot(a, v128.and(x, low), v128.load(q));
      c = addDot(c, v128.and(y, low), v128.load(q));
      b = addDot(b, v128.and(i16x8.shr_u(x, 4), low), v128.load(q + 16));
      d = addDot(d, v128.and(i16x8.shr_u(y, 4), low), v128.load(q + 16));
      a = addDot(a, v128.and(i16x8.shr_u(x, 8), low), v128.load(q + 32));
      c = addDot(c, v128.and(i16x8.shr_u(y, 8), low), v128.load(q + 32));
      b = addDot(b, i16x8.shr_u(x, 12), v128.load(q + 48));
      d = addDot(d, i16x8.shr_u(y, 12), v128.load(q + 48));
    }
    storeTotal(out + row * 4, i32x4.add(a, b));
    storeTotal(out + (half + row) * 4, i32x4.add(c, d));
  }
}

function lookUp(tables: usize, bytes: v128, low: v128): v128 {
  return i8x16.add(
    i8x16.swizzle(v128.load(tables), v128.and(bytes, low)),
    i8x16.swizzle(v128.load(tables, 16), v128.and(i16x8.shr_u(bytes, 4), low)),
  );
}

function storeSixteen(out: usize, all: v128, odd: v128): void {
  const even = i16x8.sub(all, i16x8.shl(odd, 8));
  const first = v128.shuffle<i16>(even, odd, 0, 8, 1, 9, 2, 10, 3, 11);
  const second = v128.shuffle<i16>(even, odd, 4, 12, 5, 13, 6, 14, 7, 15);
  v128.store(out, f32x4.convert_i32x4_s(i32x4.extend_low_i16x8_u(first)));
  v128.store(out, f32x4.convert_i32x4_s(i32x4.extend_high_i16x8_u(first)), 16);
  v128.store(out, f32x4.convert_i32x4_s(i32x4.extend_low_i16x8_u(second)), 32);
  v128.store(out, f32x4.convert_i32x4_s(i32x4.extend_high_i16x8_u(second)), 48);
}

// Looks up four bits of sixteen rows in one shuffle (André, Kermarrec and Le Scouarnec, 2015). Pairs of rows are summed
// as 16-bit numbers that may wrap, and the odd rows once more alone, which tells the two apart at the end.
function sumBits(tables: usize, codes: usize, count: usize, stride: usize, out: usize): void {
  const low = i8x16.splat(0xf);
  for (let row: usize = 0; row < count; row += 32) {
    let all = i16x8.splat(0);
    let odd = all;
    let nextAll = all;
    let nextOdd = all;
    for (let at: usize = 0; at < stride * 32; at += 32) {
      const first = lookUp(tables + at, v128.load(codes + row * stride + at), low);
      const next = lookUp(tables + at, v128.load(codes + row * stride + at, 16), low);
      all = i16x8.add(all, first);
      odd = i16x8.add(odd, i16x8.shr_u(first, 8));
      nextAll = i16x8.add(nextAll, next);
      nextOdd = i16x8.add(nextOdd, i16x8.shr_u(next, 8));
    }
    storeSixteen(out + row * 4, all, odd);
    storeSixteen(out + row * 4 + 64, nextAll, nextOdd);
  }
}

/** Writes each row's inner product with the query, as float32. It may read and write up to a whole group of rows. */
export function sumCodes(bits: i32, query: usize, codes: usize, count: usize, stride: usize, out: usize): void {
  if (bits === 8) sumBytes(query, codes, (count + 3) / 4, stride, out);
  else if (bits === 4) sumNibbles(query, codes, (count + 1) / 2, stride, out);
  else sumBits(query, codes, count, stride, out);
}

/** In place. */
export function estimate(
  sums: usize,
  factors: usize,
  biases: usize,
  count: usize,
  scale: f32,
  offset: f32,
  biasWeight: f32,
): void {
  for (let at: usize = 0; at < count * 4; at += 16) {
    const product = f32x4.add(f32x4.mul(v128.load(sums + at), f32x4.splat(scale)), f32x4.splat(offset));
    const bias = f32x4.mul(v128.load(biases + at), f32x4.splat(biasWeight));
    v128.store(sums + at, f32x4.add(f32x4.mul(product, v128.load(factors + at)), bias));
  }
}
