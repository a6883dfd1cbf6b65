const BINS = 10;

/** A confidence that was given, and whether the answer was right. */
export interface Forecast {
  confidence: number;
  right: boolean;
  /** The default is 1. */
  weight?: number;
}

/** The answers whose confidence is from `from` up to, but without, `to`. The last bin includes 1. */
export interface ReliabilityBin {
  from: number;
  to: number;
  count: number;
  /** Their mean confidence, and the share of them that were right. */
  confidence: number;
  accuracy: number;
}

export interface Reliability {
  /** The gap between confidence and accuracy, averaged over ten equal bins by their weight (Naeini et al., 2015). */
  calibrationError: number;
  /** Those that hold any answer. */
  bins: ReliabilityBin[];
}

export function measureReliability(forecasts: Forecast[]): Reliability {
  const sums = Array.from({ length: BINS }, () => ({ count: 0, weight: 0, confidence: 0, right: 0 }));
  for (const { confidence, right, weight = 1 } of forecasts) {
    const sum = sums[Math.min(BINS - 1, Math.floor(confidence * BINS))];
    sum.count++;
    sum.weight += weight;
    sum.confidence += weight * confidence;
    sum.right += right ? weight : 0;
  }
  const total = sums.reduce((all, { weight }) => all + weight, 0);
  const gaps = sums.reduce((all, { confidence, right }) => all + Math.abs(confidence - right), 0);
  const bins = sums.flatMap(({ count, weight, confidence, right }, bin) => {
    const range = { from: bin / BINS, to: (bin + 1) / BINS };
    return count > 0 ? { ...range, count, confidence: confidence / weight, accuracy: right / weight } : [];
  });
  return { calibrationError: total > 0 ? gaps / total : 0, bins };
}
