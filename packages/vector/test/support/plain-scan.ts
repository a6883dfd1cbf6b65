/** In float64, one component at a time. */
export function plainScore(metric, x, y) {
  let [dot, xx, yy, gaps] = [0, 0, 0, 0];
  for (let i = 0; i < x.length; i++) {
    dot += x[i] * y[i];
    xx += x[i] * x[i];
    yy += y[i] * y[i];
    gaps += (x[i] - y[i]) ** 2;
  }
  return { cosine: dot / Math.sqrt(xx * yy), dot_product: dot, euclidean: 1 / (1 + Math.sqrt(gaps)) }[metric];
}

/** The slow twin of a search. With small whole components nothing rounds early, and the two agree to the bit. */
export function plainScan(source, { vector, k, metric, threshold, filter }) {
  const hits = [];
  for (const { owner, vectors } of source.entries.values()) {
    if (filter && !filter.has(owner)) continue;
    const scores = [];
    for (let at = 0; at < vectors.length; at += vector.length) {
      scores.push(Math.fround(plainScore(metric, vector, vectors.subarray(at, at + vector.length))));
    }
    const score = Math.max(...scores);
    if (score >= threshold) hits.push({ owner, chunk: scores.indexOf(score), score });
  }
  hits.sort((a, b) => b.score - a.score || a.owner - b.owner);
  return hits.filter((hit, rank) => rank < k || hit.score === hits[k - 1].score);
}
