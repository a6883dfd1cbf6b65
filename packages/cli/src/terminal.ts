/** Control characters but for the line feed, and the marks that reorder text. Documents and servers choose these. */
const UNPRINTABLE = /(?!\n)[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

export function oneLine(text: string): string {
  return text.replace(/\s+/g, ' ').replace(UNPRINTABLE, '\ufffd').trim();
}

/** The command's result, on standard output. */
export function print(text: string): void {
  console.log(text.replaceAll('\r\n', '\n').replaceAll('\t', '    ').replace(UNPRINTABLE, '\ufffd'));
}

/** JSON.stringify escapes only the controls below the space. */
export function printJson(value: unknown): void {
  const escape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  console.log(JSON.stringify(value, undefined, 2).replace(UNPRINTABLE, escape));
}

/** One line beside the result, on standard error. */
export function note(text: string): void {
  console.error(oneLine(text));
}

export function warn(text: string): void {
  note(`warning: ${text}`);
}

/** Columns that fit their widest cell. */
export function printTable(headings: string[], rows: (string | number)[][]): void {
  const lines = [headings, ...rows].map((row) => row.map((cell) => oneLine(String(cell))));
  const widths = headings.map((_, column) => lines.reduce((most, line) => Math.max(most, line[column].length), 0));
  for (const line of lines)
    print(
      line
        .map((cell, column) => cell.padEnd(widths[column]))
        .join('  ')
        .trimEnd(),
    );
}

/** `1 page`, `1,200 pages`. */
export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${count.toLocaleString('en')} ${count === 1 ? noun : plural}`;
}

export function describeBytes(bytes: number): string {
  if (bytes < 1e6) return `${Math.ceil(bytes / 1e3)} kB`;
  return bytes < 1e9 ? `${(bytes / 1e6).toFixed(1)} MB` : `${(bytes / 1e9).toFixed(2)} GB`;
}
