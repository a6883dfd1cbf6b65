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

/** `1 page`, `1,200 pages`. */
export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}
