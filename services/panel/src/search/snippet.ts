import { decodeHTMLStrict } from 'entities/decode';

const PASSAGE_CHARACTERS = 400;

export interface Excerpts {
  /** The server's highlight: escaped text, and `<mark>`. */
  marked?: string;
  passage?: { text: string; heading: string };
}

/** An excerpt is cut from anywhere in the source, so it cannot be parsed. This drops Markdown's commonest marks. */
function withoutMarks(source: string): string {
  return source
    .replace(/^# (?!.*<mark>).*\n+(?=\S)/, '')
    .replace(/^([*>-]|&gt;) /gm, '')
    .replace(/^#{1,6} (.*)\n+(?=\S)/gm, '$1: ')
    .replace(/^#{1,6}( |$)/gm, '')
    .replace(/!?\[([^[\]]*)\]\([^)\s]*\)/g, '$1')
    .replace(/\\([*_`[\]#|])|`+|\*{2,}|\B\*(?=[\p{L}<])|(?<=[\p{L}>])\*\B/gu, '$1')
    .trim();
}

/** Plain text, in pieces, of which every second one matches the query. */
export function snippetOf({ marked, passage }: Excerpts): string[] {
  if (marked === undefined) return [withoutMarks(passage?.text.slice(0, PASSAGE_CHARACTERS) ?? '')];
  return withoutMarks(marked)
    .replace(/^(?=\p{Ll})|(?<![.!?。])$/gu, '…')
    .split(/<\/?mark>/)
    .map((piece) => decodeHTMLStrict(piece));
}
