/** Text that a PDF draws at one place. `y` is its baseline, and grows up the page. */
export interface Piece {
  text: string;
  x: number;
  y: number;
  width: number;
  size: number;
  /** The marked content that it is in, by which a tagged PDF's structure refers to it. */
  mark?: string;
}

/** A stretch of a line with no wide gap in it. */
export interface Cell {
  text: string;
  left: number;
  right: number;
}

export interface Line {
  page: number;
  y: number;
  /** Of most of its text. */
  size: number;
  left: number;
  right: number;
  text: string;
  cells: Cell[];
}

/** Gaps, in ems. */
const WORD_GAP = 0.15;
const CELL_GAP = 1;
/** The dots that lead to a page number in a table of contents. */
const LEADER = /(?: ?\.){6,}/g;

/** Keeps the order in which the page draws its text, which is the order of reading more often than position is. */
export function linesOf(pieces: Piece[], page: number): Line[] {
  const rows: Piece[][] = [];
  let baseline: Piece | undefined;
  for (const piece of pieces) {
    const isBlank = piece.text.trim() === '';
    if (baseline && (isBlank || Math.abs(piece.y - baseline.y) < 0.6 * Math.max(piece.size, baseline.size))) {
      rows[rows.length - 1].push(piece);
      if (!isBlank && piece.size > baseline.size) baseline = piece;
    } else if (!isBlank) {
      rows.push([piece]);
      baseline = piece;
    }
  }
  return rows.map((row) => lineOf(row, page)).filter(({ text }) => text !== '');
}

function lineOf(pieces: Piece[], page: number): Line {
  const { y, size } = pieces.reduce((most, each) => (each.text.length > most.text.length ? each : most));
  const cells: Cell[] = [];
  let afterSpace = false;
  for (const piece of pieces) {
    const text = readable(piece.text, cells.length === 0);
    if (text.trim() === '') {
      afterSpace = true;
      continue;
    }
    const cell = cells.at(-1);
    const right = piece.x + piece.width;
    // Measured both ways, for scripts that run from the right.
    const gap = cell ? Math.max(piece.x - cell.right, cell.left - right) / size : Infinity;
    if (!cell || gap > CELL_GAP) cells.push({ text, left: piece.x, right });
    else {
      const isRaised = piece.size < 0.85 * size && piece.y - y > 0.2 * size && /^[-−]?\d/.test(text);
      cell.text += (afterSpace || gap > WORD_GAP ? ' ' : isRaised ? '^' : '') + text;
      [cell.left, cell.right] = [Math.min(cell.left, piece.x), Math.max(cell.right, right)];
    }
    afterSpace = false;
  }
  for (const cell of cells) cell.text = withAccents(cell.text).replace(LEADER, ' … ').trim();
  const left = cells.reduce((least, cell) => Math.min(least, cell.left), Infinity);
  const right = cells.reduce((most, cell) => Math.max(most, cell.right), -Infinity);
  return { page, y, size, left, right, cells, text: cells.map(({ text }) => text).join(' ') };
}

/** Symbol fonts put their glyphs in the private area. One alone at the start of a line is a bullet. */
function readable(text: string, startsLine: boolean): string {
  return (startsLine ? text.replace(/^\p{Co}(?=\s|$)/u, '•') : text).replace(/\p{Co}/gu, '');
}

const COMBINING = new Map(
  Object.entries({ '´': '\u0301', ˆ: '\u0302', '˜': '\u0303', '¨': '\u0308', '˚': '\u030a', ˇ: '\u030c' }),
);

/** TeX's older fonts draw an accent, and then the letter under it. */
function withAccents(text: string): string {
  return text.replace(/([´ˆ˜¨˚ˇ])([a-zı])/gi, (whole, accent: string, letter: string) => {
    const composed = (letter.replace('ı', 'i') + (COMBINING.get(accent) ?? '')).normalize('NFC');
    // In `it´s` the accent is an apostrophe.
    return composed.length === 1 && whole !== '´s' ? composed : whole;
  });
}
