import { decodeHTMLStrict } from 'entities/decode';
import { withoutMarks } from './marks.js';

/** Fixed spaces become plain ones, and soft hyphens and direction marks go, since they would split or hide words. */
export function decodeEntities(text: string): string {
  if (!text.includes('&')) return text;
  return text.replace(/&#?\w{1,32};/g, (entity) => {
    if (entity === '&nbsp;') return ' ';
    const character = withoutMarks(decodeHTMLStrict(entity));
    return /^\s$/.test(character) ? ' ' : /^[\u00ad\u200b\u200e\u200f]$/.test(character) ? '' : character;
  });
}
