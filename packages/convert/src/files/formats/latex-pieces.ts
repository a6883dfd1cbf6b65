/** The parser takes about 2 KB of memory for each character, so a book cannot be given to it whole. */
const PIECE_CHARACTERS = 4096;

const VERBATIM = /^(verbatim\*?|Verbatim|lstlisting|minted|comment|filecontents\*?)$/;

/** A document's preamble, and its body cut between paragraphs that are in no group or environment. */
export function cutLatex(source: string): { preamble: string; pieces: string[] } {
  const signs = /\\(begin|end)\s?\{([^{}]{1,64})\}|\\verb\*?([^a-z*])[^\n]{0,200}?\3|\\[^\n]|%.*|[{}]|\n[ \t]*\n/g;
  let preamble = '';
  let pieces: string[] = [];
  let [start, end, groups, environments] = [0, source.length, 0, 0];
  for (let match = signs.exec(source); match; match = signs.exec(source)) {
    const [sign, edge, name] = match as (string | undefined)[];
    // Only the outermost kind is counted: a definition may hold half an environment, and a listing half a group.
    if (environments === 0 && (sign === '{' || sign === '}')) groups = Math.max(0, groups + (sign === '{' ? 1 : -1));
    if (groups > 0) continue;
    if (name === 'document' && environments === 0) {
      if (edge === 'end') {
        end = match.index;
        break;
      }
      [preamble, pieces, start] = [source.slice(0, match.index), [], signs.lastIndex];
    } else if (name !== undefined) {
      environments = Math.max(0, environments + (edge === 'begin' ? 1 : -1));
      if (edge !== 'begin' || !VERBATIM.test(name)) continue;
      const closing = source.indexOf(`\\end{${name}}`, signs.lastIndex);
      if (closing < 0) break;
      signs.lastIndex = closing;
    } else if (sign?.startsWith('\n') && environments === 0 && match.index - start > PIECE_CHARACTERS) {
      pieces.push(source.slice(start, match.index));
      start = signs.lastIndex;
    }
  }
  return { preamble, pieces: [...pieces, source.slice(start, end)] };
}
