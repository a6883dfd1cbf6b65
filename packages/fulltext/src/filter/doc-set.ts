/** Some of a segment's documents, one bit for each. */
export class DocSet {
  private readonly words: Int32Array;

  constructor(documents: number) {
    this.words = new Int32Array((documents + 31) >>> 5);
  }

  /** It can hold the documents below this number. */
  get capacity(): number {
    return 32 * this.words.length;
  }

  add(doc: number): void {
    this.words[doc >>> 5] |= 1 << doc;
  }

  delete(doc: number): void {
    this.words[doc >>> 5] &= ~(1 << doc);
  }

  has(doc: number): boolean {
    return (this.words[doc >>> 5] & (1 << doc)) !== 0;
  }

  /** In ascending order. */
  forEach(visit: (doc: number) => void): void {
    for (let word = 0; word < this.words.length; word++) {
      for (let bits = this.words[word]; bits !== 0; bits &= bits - 1) {
        visit((word << 5) | (31 - Math.clz32(bits & -bits)));
      }
    }
  }
}
