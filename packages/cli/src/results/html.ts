export interface Table {
  headings: string[];
  /** The first cell names the row. */
  rows: string[][];
}

const STYLE = `body { font: 15px/1.5 system-ui, sans-serif; color: #1f2328; background: #fff; max-width: 52rem; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.4rem; overflow-wrap: anywhere } h2 { font-size: 1.1rem; margin-top: 2rem } p { color: #57606a }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .75rem; border-bottom: 1px solid #e4e7eb; text-align: right }
tr > :first-child { text-align: left; padding-left: 0; overflow-wrap: anywhere }
.beside { display: flex; flex-wrap: wrap; gap: 1.5rem; align-items: center } svg { max-width: 100%; height: auto }`;

/** For the text or an attribute of HTML or SVG. XML allows no control characters, even as references. */
export function escapeMarkup(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`).replace(/\p{Cc}/gu, '\ufffd');
}

export function tag(name: string, text: string): string {
  return `<${name}>${escapeMarkup(text)}</${name}>`;
}

export function drawTable({ headings, rows }: Table): string {
  const row = (cells: string[], kind: string): string => `<tr>${cells.map((cell) => tag(kind, cell)).join('')}</tr>`;
  return ['<table>', row(headings, 'th'), ...rows.map((cells) => row(cells, 'td')), '</table>'].join('\n');
}

/** One page that needs no other file, and runs no script. */
export function htmlPage(title: string, body: string[]): string {
  return [
    '<!doctype html>',
    '<html lang="en">',
    '<meta charset="utf-8">',
    '<meta name="viewport" content="width=device-width, initial-scale=1">',
    tag('title', title),
    `<style>\n${STYLE}\n</style>`,
    tag('h1', title),
    ...body,
    '</html>\n',
  ].join('\n');
}
