import type { Element, Node } from './tree.js';

/** Spans and short rows are filled with empty cells only this far, so that a few bytes cannot ask for millions. */
const PADDED_COLUMNS = 64;

const ROW_GROUPS = new Set(['thead', 'tbody', 'tfoot']);

/** A table's rows, and whatever else it holds, such as a caption. */
export function partsOfTable(table: Element): { rows: Element[][]; others: Node[] } {
  const parts = table.children.flatMap((part) =>
    typeof part !== 'string' && ROW_GROUPS.has(part.tag) ? part.children : [part],
  );
  const isRow = (part: Node): part is Element => typeof part !== 'string' && part.tag === 'tr';
  return {
    rows: parts.filter(isRow).map((row) => row.children.filter((cell) => typeof cell !== 'string')),
    others: parts.filter((part) => !isRow(part)),
  };
}

/** Each cell's text in its own column, with empty cells under and beside those that span. */
export function gridOf(rows: Element[][], write: (cell: Element) => string): string[][] {
  const coveredUntil: number[] = [];
  const grid = rows.map((cells, row) => {
    const line: string[] = [];
    for (const cell of cells) {
      while (coveredUntil[line.length] > row) line.push('');
      const { colspan, rowspan } = cell.attributes ?? {};
      const first = line.length;
      const end = Math.min(first + (Number(colspan) || 1), PADDED_COLUMNS);
      line.push(write(cell));
      while (line.length < end) line.push('');
      for (let column = first; column < end; column++) coveredUntil[column] = row + (Number(rowspan) || 1);
    }
    return line;
  });
  return grid.filter((line) => line.some((text) => text !== ''));
}

/** Markdown has no table without a header, so the first row is one. */
export function writeTable(grid: string[][]): string {
  const width = grid.reduce((most, line) => Math.max(most, line.findLastIndex((text) => text !== '') + 1), 0);
  const write = (line: string[], least: number): string => {
    const length = Math.max(Math.min(line.length, width), least);
    return `| ${Array.from({ length }, (_, column) => line[column]?.replaceAll('|', '\\|') ?? '').join(' | ')} |`;
  };
  const body = grid.slice(1).map((line) => write(line, Math.min(width, PADDED_COLUMNS)));
  return [write(grid[0], width), `|${' --- |'.repeat(width)}`, ...body].join('\n');
}
