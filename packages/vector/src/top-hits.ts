import type { VectorHit } from './types.js';

/** Keeps the best k documents and those tied with the k-th. Each document is offered at most once. */
export class TopHits {
  /** The lowest score that can still get in. It only rises. */
  bar: number;
  readonly k: number;
  /** The best k scores, as a heap with the lowest on top once it is full. */
  private readonly best: number[] = [];
  private hits: VectorHit[] = [];
  private sweepAt: number;

  constructor(k: number, threshold: number) {
    this.k = k;
    this.bar = threshold;
    this.sweepAt = 2 * k + 64;
  }

  offer(owner: number, chunk: number, score: number): void {
    if (!(score >= this.bar)) return;
    this.hits.push({ owner, chunk, score });
    if (this.best.length === this.k) this.replaceLowest(score);
    else if (this.best.push(score) === this.k) this.best.sort((a, b) => a - b);
    if (this.best.length === this.k) this.bar = this.best[0];
    if (this.hits.length >= this.sweepAt) this.sweep();
  }

  sorted(): VectorHit[] {
    this.sweep();
    return this.hits.sort((a, b) => b.score - a.score || a.owner - b.owner);
  }

  /** Exactly the best k, or all when there are fewer. */
  owners(): Int32Array {
    const hits = this.sorted();
    const owners = new Int32Array(Math.min(hits.length, this.k));
    for (let i = 0; i < owners.length; i++) owners[i] = hits[i].owner;
    return owners;
  }

  private sweep(): void {
    this.hits = this.hits.filter((hit) => hit.score >= this.bar);
    this.sweepAt = 2 * this.hits.length + 64;
  }

  private replaceLowest(score: number): void {
    const { best, k } = this;
    let at = 0;
    for (let child = 1; child < k; child = 2 * at + 1) {
      if (child + 1 < k && best[child + 1] < best[child]) child++;
      if (best[child] >= score) break;
      best[at] = best[child];
      at = child;
    }
    best[at] = score;
  }
}

/** The place of the next score that reaches the bar, or the length. A loop this small is compiled tightly. */
function nextAtLeast(scores: Float32Array, from: number, bar: number): number {
  let at = from;
  while (at < scores.length && scores[at] < bar) at++;
  return at;
}

/** Offers rows that are numbered from `first` on, each as a document of its own, unless it is 0 in `mask`. */
export function offerRows(scores: Float32Array, first: number, top: TopHits, mask?: Uint8Array): void {
  for (let i = nextAtLeast(scores, 0, top.bar); i < scores.length; i = nextAtLeast(scores, i + 1, top.bar)) {
    if (mask?.[first + i] !== 0) top.offer(first + i, 0, scores[i]);
  }
}
