/** Five runs of pieces. The second and the fourth repeat, as brackets that open and then close do. */
export type Shape = Buffer[];

/** What one parser's hostile inputs are made of, and how it is given them. */
export interface Grammar {
  parser: string;
  pieces: Buffer[];
  /** Shapes that are always tried, because chance seldom finds them. */
  known?: Shape[];
  /** The size of the smaller input, where the usual one would take too long. */
  smallBytes?: number;
  /** Builds the input, and returns the work that is timed. That throws only if the parser has crashed. */
  prepare(runs: Buffer[]): () => Promise<void>;
}

export function bytesOf(texts: string[]): Buffer[] {
  return texts.map((text) => Buffer.from(text));
}

/** The words of `text`, and `more`. */
export function piecesOf(text: string, ...more: string[]): Buffer[] {
  return bytesOf([...text.split(/\s+/), ...more]);
}

/** One motif again and again, after an opening. */
export function repeating(opening: string, motif: string): Shape {
  return bytesOf([opening, motif, 'a', '', '']);
}
