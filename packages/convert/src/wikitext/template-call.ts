import { GAP } from './marks.js';
import type { PageContext } from './page-context.js';

/** Gives wikitext; nothing drops the template. It uses each argument at most once, so nesting cannot multiply text. */
export type TemplateRule = (call: TemplateCall) => string | undefined;

/** Names, divided by commas, and their rule. */
export type TemplateRules = [names: string, rule: TemplateRule][];

const MAX_POSITION = 100;

export class TemplateCall {
  /** In lower case. */
  readonly name: string;
  readonly page: PageContext;
  /** Trimmed; a missing one is empty. */
  readonly positional: string[] = [];
  private readonly named: Map<string, string> = new Map();

  /** `equals` has the place of the `=` that names each part, or -1. */
  constructor(name: string, parts: string[], equals: number[], page: PageContext) {
    this.name = name;
    this.page = page;
    let next = 0;
    for (let i = 1; i < parts.length; i++) {
      const key = equals[i] < 0 ? '' : trimGaps(parts[i].slice(0, equals[i])).toLowerCase();
      const value = trimGaps(parts[i].slice(equals[i] + 1));
      const position = equals[i] < 0 ? ++next : Number(key);
      if (equals[i] < 0 || (Number.isInteger(position) && position >= 1 && position <= MAX_POSITION)) {
        while (this.positional.length < position) this.positional.push('');
        this.positional[position - 1] = value;
      } else {
        this.named.set(key, value);
      }
    }
  }

  /** The first of these arguments that has a value, or the empty string. Positions count from 1. */
  get(...keys: (string | number)[]): string {
    for (const key of keys) {
      const value = typeof key === 'number' ? this.positional[key - 1] : this.named.get(key);
      if (value) return value;
    }
    return '';
  }

  /** The positional arguments that have a value. */
  get values(): string[] {
    return this.positional.filter(Boolean);
  }

  get last(): string {
    return this.positional.findLast(Boolean) ?? '';
  }
}

function isBlank(character: string): boolean {
  return character === ' ' || character === '\n' || character === GAP || character === '\t';
}

/** Trims spaces and gaps. */
export function trimGaps(text: string): string {
  let start = 0;
  let end = text.length;
  while (start < end && isBlank(text[start])) start++;
  while (end > start && isBlank(text[end - 1])) end--;
  return text.slice(start, end);
}

export function joined(separator: string, ...parts: string[]): string {
  return parts.filter(Boolean).join(separator);
}

/** Nothing when `text` is empty. */
export function around(before: string, text: string, after = ''): string {
  return text && `${before}${text}${after}`;
}

export function italic(text: string): string {
  return around(`${GAP}''${GAP}`, text, `${GAP}''${GAP}`);
}

export function bold(text: string): string {
  return around(`${GAP}'''${GAP}`, text, `${GAP}'''${GAP}`);
}
