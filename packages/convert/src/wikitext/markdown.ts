const SPECIAL = /[*`]|\\(?=[!-/:-@[-`{-~]|$)|<(?=[a-zA-Z/!?])|(?<![\p{L}\p{N}])_|\](?=\()/gu;
const MAYBE_SPECIAL = /[*`\\<_\]]/;

/** Escapes only what Markdown would act on, so that the text stays easy to read and to search. */
export function escapeText(text: string): string {
  return MAYBE_SPECIAL.test(text) ? text.replace(SPECIAL, '\\$&') : text;
}

function backticksAround(code: string, least: number): string {
  let longest = least - 1;
  for (const [run] of code.matchAll(/`+/g)) longest = Math.max(longest, run.length);
  return '`'.repeat(longest + 1);
}

export function codeBlock(code: string, language: string): string {
  const fence = backticksAround(code, 3);
  return `${fence}${language}\n${code.replace(/^\s*\n/, '').trimEnd()}\n${fence}`;
}

export function codeSpan(code: string): string {
  const text = code.replace(/\s+/g, ' ').trim();
  const fence = backticksAround(text, 1);
  return text && (fence.length > 1 ? `${fence} ${text} ${fence}` : `${fence}${text}${fence}`);
}

const BLOCK_START = /^(?:#{1,6}(?: |$)|>|[-+](?: |$)|[-=]+\s*$|~~~)/;

/** Keeps a line of text from being read as a heading, a quote, a list, a rule or a fence. */
export function escapeLineStart(line: string): string {
  if (line.charCodeAt(0) > 0x3e && line[0] !== '~') return line;
  return BLOCK_START.test(line) ? `\\${line}` : line.replace(/^(\d{1,9})([.)] )/, '$1\\$2');
}
