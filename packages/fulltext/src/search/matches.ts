/** Spare lists with room for more documents than this, in all, are left to the garbage collector. */
const MOST_SPARE = 1 << 20;
const spare: Matches[] = [];
let spareRoom = 0;

/** Ascending documents of one segment, each with a number: a frequency or a score. */
export class Matches {
  docs: Int32Array = new Int32Array(256);
  values: Float64Array = new Float64Array(256);
  count: number = 0;

  /** An empty list with room for `most`. Release it after use, so that searches allocate nothing. */
  static take(most: number): Matches {
    const last = spare.pop();
    if (last) spareRoom -= last.docs.length;
    const matches = last ?? new Matches();
    matches.count = 0;
    if (matches.docs.length < most) {
      matches.docs = new Int32Array(most + (most >> 1));
      matches.values = new Float64Array(matches.docs.length);
    }
    return matches;
  }

  release(): void {
    if (spareRoom + this.docs.length > MOST_SPARE) return;
    spareRoom += this.docs.length;
    spare.push(this);
  }

  push(doc: number, value: number): void {
    this.docs[this.count] = doc;
    this.values[this.count++] = value;
  }

  /** Adds the other's values, for the documents that are in both. */
  add(other: Matches): void {
    const { docs, values, count } = this;
    for (let i = 0, j = 0; i < count && j < other.count;) {
      if (docs[i] < other.docs[j]) i++;
      else if (docs[i] > other.docs[j]) j++;
      else values[i++] += other.values[j++];
    }
  }

  /** Keeps the documents that the other lacks. */
  subtract(other: Matches): void {
    const { docs, values, count } = this;
    this.count = 0;
    for (let i = 0, j = 0; i < count; i++) {
      while (j < other.count && other.docs[j] < docs[i]) j++;
      if (j === other.count || other.docs[j] !== docs[i]) this.push(docs[i], values[i]);
    }
  }

  copy(): Matches {
    const copy = Matches.take(this.count);
    for (let i = 0; i < this.count; i++) copy.push(this.docs[i], this.values[i]);
    return copy;
  }
}

const spareUnions: Union[] = [];

/** Joins many lists in a slot for each document, which costs the same for each match however many lists there are. */
export class Union {
  private readonly values: Float64Array;
  /** A bit for each document that is in, and a bit for each word of those that is not zero. */
  private readonly present: Int32Array;
  private readonly used: Int32Array;
  private added: number = 0;

  private constructor(documents: number) {
    this.values = new Float64Array(documents);
    this.present = new Int32Array((documents + 31) >>> 5);
    this.used = new Int32Array((documents + 1023) >>> 10);
  }

  static take(documents: number): Union {
    const union = spareUnions.pop();
    return union && union.values.length >= documents ? union : new Union(documents);
  }

  /** Releases `matches`. Values are never negative. */
  absorb(matches: Matches, how: 'sum' | 'highest'): void {
    const { values, present, used } = this;
    const sum = how === 'sum';
    for (let i = 0; i < matches.count; i++) {
      const doc = matches.docs[i];
      values[doc] = sum ? values[doc] + matches.values[i] : Math.max(values[doc], matches.values[i]);
      present[doc >>> 5] |= 1 << doc;
      used[doc >>> 10] |= 1 << (doc >>> 5);
    }
    this.added += matches.count;
    matches.release();
  }

  /** Ends its use. */
  drain(): Matches {
    const { values, present, used } = this;
    const matches = Matches.take(Math.min(this.added, values.length));
    for (let group = 0; group < used.length; group++) {
      for (let words = used[group]; words !== 0; words &= words - 1) {
        const word = (group << 5) | (31 - Math.clz32(words & -words));
        for (let bits = present[word]; bits !== 0; bits &= bits - 1) {
          const doc = (word << 5) | (31 - Math.clz32(bits & -bits));
          matches.push(doc, values[doc]);
          values[doc] = 0;
        }
        present[word] = 0;
      }
      used[group] = 0;
    }
    this.added = 0;
    if (spareUnions.length < 4) spareUnions.push(this);
    return matches;
  }
}
