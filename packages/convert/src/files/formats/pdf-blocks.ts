import { Outline, element, heading, type Element, type Node } from '../markdown/tree.js';
import type { Cell, Line } from './pdf-lines.js';

/* A PDF has no paragraphs, only text at places. Structure is read from sizes, gaps and alignment. */

const BULLET = /^(?:[•◦▪▫■●○‣⁃∙·]\s*|[-–*]\s+)(?=\S)/;
const NUMBER = /^\(?(\d{1,3})[.)]\s+(?=\S)/;
const UNSPACED = /[\u2e80-\u9fff\uff00-\uffef]/;
/** How much larger than the body's a heading's letters are, at least. */
const HEADING_SIZE = 1.15;
const LONGEST_HEADING = 200;
const WIDEST_TABLE = 64;
/** The lines on each side of one that show where its column's margin is. */
const NEARBY = 8;

export function arrangeLines(pages: Line[][]): Node[] {
  const lines = withoutRunningHeads(pages);
  const bodySize = commonest(lines.map(({ size, text }) => [rounded(size), text.length]));
  const steps = lines.slice(1).map((line, at) => Math.round((10 * (lines[at].y - line.y)) / line.size) / 10);
  const leading = Math.max(1, commonest(steps.filter((step) => step > 0.8 && step < 2.5).map((step) => [step, 1])));
  const sizes = new Set(lines.map(({ size }) => rounded(size)).filter((size) => size >= HEADING_SIZE * bodySize));
  const headingSizes = [...sizes].sort((a, b) => b - a).slice(0, 64);

  const outline = new Outline();
  for (let at = 0; at < lines.length;) {
    const first = lines[at];
    const level = headingSizes.indexOf(rounded(first.size)) + 1;
    const rows = level > 0 ? [] : tableAt(lines, at);
    if (rows.length > 0) {
      for (const row of tableRows(rows)) outline.addRow(row);
      at += rows.length;
      continue;
    }
    const start = at++;
    while (at < lines.length && continues(lines, start, at, leading)) at++;
    const text = joinLines(lines.slice(start, at));
    const marker = markerOf(text);
    if (level > 0 && text.length <= LONGEST_HEADING) outline.add(heading(level, [text]));
    else if (!marker) outline.add(element('p', [text]));
    else outline.addItem(Math.round(first.left / bodySize), marker.number, [text.slice(marker.length)]);
  }
  return outline.blocks;
}

export function markerOf(text: string): { length: number; number?: number } | undefined {
  const match = BULLET.exec(text) ?? NUMBER.exec(text);
  return match ? { length: match[0].length, number: match[1] ? Number(match[1]) : undefined } : undefined;
}

/** Whether the line at `at` belongs to the paragraph that begins at `start`. */
function continues(lines: Line[], start: number, at: number, leading: number): boolean {
  const [first, above, line] = [lines[start], lines[at - 1], lines[at]];
  const { size } = line;
  if (rounded(size) !== rounded(above.size) || tableAt(lines, at, 2).length > 0) return false;
  if (/ … +\d+$/.test(above.text.slice(-16))) return false;
  const hasEnded = /[.!?:。]["”)]?$/.test(above.text);
  // Had the next word fitted on the line above, that line was ended on purpose.
  const firstWord = UNSPACED.test(line.text[0]) ? 1 : line.text.split(' ', 1)[0].length;
  const wordWidth = ((line.right - line.left) * (firstWord + 1)) / line.text.length;
  const inColumn = lines
    .slice(Math.max(0, at - NEARBY), at + NEARBY)
    .filter(({ left }) => Math.abs(left - above.left) < 3 * size);
  const margin = Math.max(line.right, ...inColumn.map(({ right }) => right));
  const isShort = above.right + wordWidth + size < margin;
  if (markerOf(line.text) && (hasEnded || isShort || markerOf(first.text) || BULLET.test(line.text))) return false;
  const drop = above.y - line.y;
  // At the top of the next page or column, only an unfinished sentence tells.
  if (line.page !== above.page || drop < 0) return !hasEnded && /^\p{Ll}/u.test(line.text);
  if (drop > 1.2 * leading * size) return false;
  if (markerOf(first.text)) return line.left > first.left + 0.3 * size || !(isShort || hasEnded);
  const isIndented = line.left > above.left + 0.8 * size;
  return !((isIndented && hasEnded) || (isShort && !/^\p{Ll}/u.test(line.text)));
}

export function joinLines(lines: Line[]): string {
  const texts = lines.map(({ text }, at) => {
    const next = lines.at(at + 1)?.text;
    if (next === undefined || (UNSPACED.test(text.slice(-1)) && UNSPACED.test(next[0]))) return text;
    if (!/\p{L}[-‐\xad]$/u.test(text.slice(-2))) return `${text} `;
    return /^\p{Ll}/u.test(next) ? text.slice(0, -1) : text;
  });
  return texts.join('');
}

/** Up to `most` lines that make a table, or none. Each has several cells, and some lie under those of the one above. */
function tableAt(lines: Line[], start: number, most = Infinity): Line[] {
  const isRow = ({ cells }: Line): boolean =>
    cells.length >= 2 &&
    cells.length <= WIDEST_TABLE &&
    markerOf(`${cells[0].text} x`)?.length !== cells[0].text.length + 1;
  if (!isRow(lines[start])) return [];
  let end = start + 1;
  for (; end < lines.length && end - start < most; end++) {
    const [above, line] = [lines[end - 1], lines[end]];
    const isNear = line.page === above.page && above.y > line.y && above.y - line.y < 3.5 * line.size;
    if (!isNear || !isRow(line)) break;
    const under = new Set(line.cells.map((cell) => above.cells.findIndex((other) => overlap(cell, other) > 0)));
    under.delete(-1);
    if (under.size < 2 && (under.size === 0 || Math.max(line.cells.length, above.cells.length) < 3)) break;
  }
  return end - start >= 2 ? lines.slice(start, end) : [];
}

/** The fullest row sets the columns. */
function tableRows(rows: Line[]): Element[][] {
  const columns = rows.reduce((most, row) => (row.cells.length > most.cells.length ? row : most)).cells;
  return rows.map(({ cells }) => {
    if (cells.length === columns.length) return cells.map(({ text }) => element('td', [text]));
    const row = columns.map(() => element('td'));
    for (const cell of cells) {
      const shares = columns.map((column) => overlap(cell, column));
      row[Math.max(0, shares.indexOf(Math.max(...shares)))].children.push(`${cell.text} `);
    }
    return row;
  });
}

/** Below zero, the distance between them. */
function overlap(a: Cell, b: Cell): number {
  return Math.min(a.right, b.right) - Math.max(a.left, b.left);
}

/** Page numbers, and every repeat of a line that stands apart at the top or bottom of most pages. */
function withoutRunningHeads(pages: Line[][]): Line[] {
  const repeats = new Map<string, Line[]>();
  for (const [place, lines] of pages.entries()) {
    const byHeight = lines.toSorted((a, b) => a.y - b.y);
    for (const [edge, inner] of [byHeight.slice(0, 2), byHeight.slice(-2).reverse()]) {
      if (!inner || Math.abs(edge.y - inner.y) < 2 * edge.size) continue;
      const shape = edge.text.replace(/\d{1,6}/g, (number) => (Number(number) === place + 1 ? '#' : number));
      const key = `${Math.round(edge.y)} ${/^\d+$/.test(edge.text) ? '#' : shape}`;
      const alike = repeats.get(key) ?? [];
      alike.push(edge);
      repeats.set(key, alike);
    }
  }
  const running = [...repeats.values()].filter(({ length }) => length >= Math.max(3, pages.length / 3));
  const dropped = new Set(running.flatMap((alike) => (/^\d+$/.test(alike[0].text) ? alike : alike.slice(1))));
  return pages.flat().filter((line) => !dropped.has(line));
}

function rounded(size: number): number {
  return Math.round(2 * size) / 2;
}

/** The value with the most weight, or 0 when there is none. */
function commonest(weighted: [value: number, weight: number][]): number {
  const totals = new Map<number, number>();
  for (const [value, weight] of weighted) totals.set(value, (totals.get(value) ?? 0) + weight);
  return [...totals].reduce((most, each) => (each[1] > most[1] ? each : most), [0, 0])[0];
}
