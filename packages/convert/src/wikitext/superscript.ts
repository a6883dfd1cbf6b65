const PLAIN = '0123456789+-−';
const RAISED = '⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻';
const ORDINAL_OR_SIGN = /^(?:st|nd|rd|th|e|er|re|ème|o|a|º|ª|[^\p{L}\p{N}]*)$/u;

/** Markdown has no superscript, and dropping the tag would turn ten to the sixth into 106. */
export function superscript(wikitext: string): string {
  const text = wikitext.replaceAll('&minus;', '−').trim();
  if (/^[\d+−-]+$/.test(text)) return Array.from(text, (character) => RAISED[PLAIN.indexOf(character)]).join('');
  if (ORDINAL_OR_SIGN.test(text)) return text;
  return /[\s+−/-]/.test(text) ? `^(${text})` : `^${text}`;
}
