import type { Encoder, Tokens } from './tokens.js';

/** ASCII punctuation and ideographs. BERT makes a word of each. */
const ALONE = String.raw`!-\/:-@\[-\x60\{-~\u4e00-\u9fff\u{20000}-\u{2a6df}`;
/**
 * BERT tokenizes each run between those and spaces without regard to its neighbours. A run is cut at 1,024 characters,
 * which bounds the work of one step; any word past 100 is the unknown token already. `[SEP]` in a text stays text.
 */
const RUN = new RegExp(String.raw`[${ALONE}]|[^ \t\n\r${ALONE}]{1,1024}`, 'gu');
const CACHED_RUNS = 100_000;
const CACHED_RUN_LENGTH = 100;

/** BERT's tokenizer behind a cache of words, since the chunker counts the same text many times over. */
export class WordPieces implements Tokens {
  private readonly encoder: Encoder;
  private readonly lowers: boolean;
  private readonly cache: Map<string, number[]> = new Map();

  constructor(encoder: Encoder, lowers: boolean) {
    this.encoder = encoder;
    this.lowers = lowers;
  }

  count(text: string): number {
    let tokens = 0;
    for (const [run] of text.matchAll(RUN)) tokens += this.idsOf(run).length;
    return tokens;
  }

  encode(text: string, limit: number): number[] {
    const ids: number[] = [];
    for (const [run] of text.matchAll(RUN)) if (ids.push(...this.idsOf(run)) >= limit) break;
    return ids.slice(0, limit);
  }

  private idsOf(run: string): number[] {
    const cached = this.cache.get(run);
    if (cached) return cached;
    // This also copies the run, which as a slice would keep its whole document alive in the cache.
    const wellFormed = Buffer.from(run).toString();
    // The model's own tokenizer lowers letter by letter, where JavaScript gives a word's last sigma its final form.
    const word = this.lowers ? wellFormed.replaceAll('Σ', 'σ') : wellFormed;
    const { ids } = this.encoder.encode(word, { add_special_tokens: false });
    if (this.cache.size >= CACHED_RUNS) this.cache.clear();
    if (run.length <= CACHED_RUN_LENGTH) this.cache.set(wellFormed, ids);
    return ids;
  }
}
