const ROUNDS = 3;

/** In place, without the factor that would keep lengths. `length` is a power of two, from 4. */
function hadamard(values: Float32Array, start: number, length: number): void {
  const end = start + length;
  let half = 1;
  for (; 4 * half <= length; half *= 4) {
    for (let group = start; group < end; group += 4 * half) {
      for (let i = group; i < group + half; i++) {
        const a = values[i] + values[i + half];
        const b = values[i] - values[i + half];
        const c = values[i + 2 * half] + values[i + 3 * half];
        const d = values[i + 2 * half] - values[i + 3 * half];
        values[i] = a + c;
        values[i + half] = b + d;
        values[i + 2 * half] = a - c;
        values[i + 3 * half] = b - d;
      }
    }
  }
  if (half < length) butterflies(values, start, half);
}

function butterflies(values: Float32Array, start: number, half: number): void {
  for (let i = start; i < start + half; i++) {
    const value = values[i];
    values[i] = value + values[i + half];
    values[i + half] = value - values[i + half];
  }
}

/**
 * A fixed pseudo-random rotation, which spreads a vector evenly over its dimensions whatever model made it: rounds of
 * sign flips and Hadamard transforms (Ailon and Chazelle, 2006). Saved codes depend on it, so it must never change.
 */
export class Rotation {
  private readonly length: number;
  /** The largest power of two that fits. Rounds take it from the start and from the end in turn. */
  private readonly window: number;
  /** For each round and dimension, a sign times the scale that the round needs to keep lengths. */
  private readonly factors: Float32Array;

  /** `length` is a multiple of 16. */
  constructor(length: number) {
    this.length = length;
    this.window = 2 ** Math.floor(Math.log2(length));
    let state = 0x2545f491;
    this.factors = new Float32Array(ROUNDS * length).map((_, at) => {
      state ^= state << 13;
      state ^= state >>> 17;
      state ^= state << 5;
      const offset = (at % length) - this.windowStart(Math.floor(at / length));
      const growth = (offset >= 0 && offset < this.window ? this.window : 1) * (this.window < length ? 2 : 1);
      return (state < 0 ? -1 : 1) / Math.sqrt(growth);
    });
  }

  /** In place. */
  apply(values: Float32Array): void {
    const { length, window, factors } = this;
    for (let round = 0; round < ROUNDS; round++) {
      for (let i = 0; i < length; i++) values[i] *= factors[round * length + i];
      hadamard(values, this.windowStart(round), window);
      if (window < length) butterflies(values, 0, length / 2);
    }
  }

  private windowStart(round: number): number {
    return round % 2 === 0 ? 0 : this.length - this.window;
  }
}
