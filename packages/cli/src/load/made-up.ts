import { createCipheriv, createHash } from 'node:crypto';

/** Numbers in [0, 1). */
export type Random = () => number;

/** Every key that the tester writes starts with this. */
export const KEY_PREFIX = 'shoal-load-';

const SYLLABLES = [...'bdfgklmnprtvz'].flatMap((consonant) => [...'aiou'].map((vowel) => consonant + vowel));
const VOCABULARY = 100_000;
const CLUSTERS = 64;

/** The same numbers for the same seed: AES's key stream. */
export function randomFrom(seed: string | number): Random {
  const stream = createCipheriv('aes-256-ctr', createHash('sha256').update(String(seed)).digest(), Buffer.alloc(16));
  const zeros = Buffer.alloc(4096);
  let [block, at] = [zeros, zeros.length];
  return () => {
    if (at === block.length) [block, at] = [stream.update(zeros), 0];
    at += 4;
    return block.readUInt32LE(at - 4) / 2 ** 32;
  };
}

export function pick<Item>(items: readonly Item[], random: Random): Item {
  return items[Math.floor(random() * items.length)];
}

/** Two syllables or more, and shorter the more common it is. */
function wordOfRank(rank: number): string {
  let word = '';
  for (let rest = rank + SYLLABLES.length; rest > 0; rest = Math.floor(rest / SYLLABLES.length))
    word += SYLLABLES[rest % SYLLABLES.length];
  return word;
}

export interface MadeUpDocument {
  key: string;
  lang: string;
  contentMd: string;
  vector?: number[];
}

/** Documents whose words follow Zipf's law, as a language's do, and vectors that form clusters, as embeddings do. */
export class MadeUp {
  private readonly random: Random;
  private readonly words: number;
  private readonly centres: number[][] | undefined;

  constructor(random: Random, words: number, dimensions: number | undefined) {
    this.random = random;
    this.words = words;
    // The same for every seed, so that a run's queries lie among the documents of an earlier fill.
    const fixed = randomFrom('centres');
    const centre = (): number[] => Array.from({ length: dimensions ?? 0 }, () => fixed() - 0.5);
    this.centres = dimensions ? Array.from({ length: CLUSTERS }, centre) : undefined;
  }

  /** Undefined without dimensions. */
  vector(): number[] | undefined {
    const { centres, random } = this;
    return centres && pick(centres, random).map((middle) => Math.round(1e4 * (middle + random() - 0.5)) / 1e4);
  }

  document(number: number): MadeUpDocument {
    const length = Math.ceil(this.words * (0.5 + this.random()));
    let contentMd = '#';
    for (let at = 0; at < length; at++) {
      contentMd += (at % 60 === 3 ? '\n\n' : ' ') + wordOfRank(Math.floor(VOCABULARY ** this.random()));
    }
    return { key: `${KEY_PREFIX}${number}`, lang: 'en', contentMd, vector: this.vector() };
  }
}
