import { GAP } from './marks.js';

const ENDS_WITH_ENTITY = /&#?\w+;$/;

/**
 * Removes the punctuation that only made sense beside something that is gone: `Paris (GAP; born GAP)` loses the
 * semicolon, and `Paris (GAP)` the brackets. A gap stays only where it keeps apostrophes apart.
 */
export function closeGaps(line: string): string {
  if (!line.includes(GAP)) return line;
  // The text so far, in pieces that are not empty and do not end in a space.
  const kept: string[] = [];
  let spaced = false;
  for (const piece of line.split(GAP)) {
    let right = piece.trimStart();
    spaced ||= right.length < piece.length;
    if (right === '') continue;
    const before = kept.at(-1)?.at(-1) ?? '';
    if (before === '(' || before === '（') {
      right = right.replace(/^[\s,;，；、]+/, '');
      spaced = false;
      if (right[0] === ')' || right[0] === '）') {
        dropLastCharacter(kept);
        spaced = right[1] === ' ';
        right = right.slice(1).trimStart();
      }
    } else if (/^(?:[,;)]|\.(?!\w))/.test(right)) {
      spaced = false;
      const dangling = before === ',' || (before === ';' && !ENDS_WITH_ENTITY.test(kept[kept.length - 1].slice(-12)));
      if (dangling) dropLastCharacter(kept);
    }
    if (right === '') continue;
    const text = right.trimEnd();
    const apostrophes = text[0] === "'" && kept.at(-1)?.at(-1) === "'";
    kept.push(spaced ? ` ${text}` : apostrophes ? GAP + text : text);
    spaced = text.length < right.length;
  }
  return kept.join('');
}

function dropLastCharacter(kept: string[]): void {
  const shorter = kept.pop()?.slice(0, -1).trimEnd();
  if (shorter) kept.push(shorter);
}
