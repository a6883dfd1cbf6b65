import { renderInline } from './inline.js';
import { GAP, type Literals } from './marks.js';
import type { Cell, Table } from './table-reader.js';
import { joined } from './template-call.js';

/** A longer text is written once, and not again in each row or column that it spans. */
const MAX_REPEATED_LENGTH = 80;
/** Spans may add this many characters for each of the table's own. Past that they are ignored. */
const SPAN_ALLOWANCE = 8;
const NAME_BREAK = /(?<![,;:/&–-])\n(?=\*{0,3}\p{Lu})/gu;

/** A GitHub-flavoured table. Leading header rows are merged into its one, and columns with no text are left out. */
export function renderTable(table: Table, literals: Literals): string {
  const rows = [...table.rows];
  const captions = [table.caption];
  // One cell above the others is a title.
  if (rows[0].length === 1 && rows[0][0].rows === 1) captions.push(rows.shift()?.[0].lines.join(' ') ?? '');
  const caption = captions.map((text) => renderInline(`'''${GAP}${text.replaceAll("'''", GAP)}`, literals));

  const firstData = rows.findIndex((row) => row.some((cell) => !cell.header && /\S/.test(cell.lines.join(''))));
  const headerCount = firstData < 0 ? 1 : firstData;
  const grid = layOut(rows, headerCount, table.size * SPAN_ALLOWANCE, literals);
  const header: string[] = [];
  grid.splice(0, headerCount).forEach((row, at, above) => {
    row.forEach((text, column) => {
      if (text === above[at - 1]?.[column]) return;
      // Joining would copy the text so far, once for each row.
      header[column] = header[column] && text ? `${header[column]} ${text}` : header[column] || text;
    });
  });
  const body = grid.filter((row, at) => row.some(Boolean) && !opensNext(row, grid[at + 1]));
  const used: boolean[] = [];
  for (const row of body.length > 0 ? body : [header]) row.forEach((text, column) => (used[column] ||= text !== ''));
  header.forEach((text, column) => (used[column] ||= text !== '' && text !== header[column - 1]));
  if (!used.includes(true)) return '';

  const line = (row: string[]): string => `| ${row.filter((_, column) => used[column]).join(' | ')} |`;
  const lines = [Array.from(used, (_, column) => header[column] ?? ''), Array.from(used, () => '---'), ...body];
  return joined('\n\n', ...caption, lines.map(line).join('\n'));
}

/** A row that only starts the cells that span the rows below says nothing that the next does not. */
function opensNext(row: string[], next: string[] | undefined): boolean {
  return next !== undefined && row.length < next.length && row.every((text, column) => text === next[column]);
}

/** Gives each cell its column. A cell that spans rows is repeated in them, so that each row can be read alone. */
function layOut(rows: Cell[][], headerCount: number, allowance: number, literals: Literals): string[][] {
  /** By column: the text that comes down from above, and the last row that it reaches. */
  const spanning: ({ text: string; lastRow: number } | undefined)[] = [];
  return rows.map((cells, at) => {
    const row: string[] = [];
    const fillFromAbove = (): void => {
      for (let above; (above = spanning[row.length]) && above.lastRow >= at;) row.push(above.text);
    };
    for (const cell of cells) {
      fillFromAbove();
      const text = renderCell(cell, literals);
      const repeated = text.length > MAX_REPEATED_LENGTH ? '' : text;
      const cost = (cell.columns * cell.rows - 1) * (repeated.length + 3);
      const spans = cost <= allowance;
      if (spans) allowance -= cost;
      for (let column = 0; column < (spans ? cell.columns : 1); column++) {
        const copy = column === 0 || at < headerCount ? repeated : '';
        spanning[row.length] = spans && cell.rows > 1 ? { text: copy, lastRow: at + cell.rows - 1 } : undefined;
        row.push(column === 0 ? text : copy);
      }
    }
    fillFromAbove();
    return row;
  });
}

function renderCell(cell: Cell, literals: Literals): string {
  let text = '';
  for (const [at, line] of cell.lines.entries()) {
    const marker = at === 0 ? '' : (/^[*#:;]+/.exec(line)?.[0] ?? '');
    const markdown = renderInline(line.slice(marker.length), literals, '\n');
    if (markdown) text += text === '' ? markdown : (marker ? '; ' : ' ') + markdown;
  }
  // A cell has one line. Its breaks either wrap a phrase or divide names, which a capital after a word suggests.
  if (text.includes('\n')) text = text.replace(NAME_BREAK, cell.header ? ' ' : '; ').replaceAll('\n', ' ');
  return text.replaceAll('|', '\\|');
}
