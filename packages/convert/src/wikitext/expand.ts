import { linkText } from './links.js';
import { GAP, type Literals } from './marks.js';
import type { PageContext } from './page-context.js';
import { TagReader } from './tags.js';
import { expandTemplate } from './templates.js';

/** A construct whose closing brackets have not come yet. */
interface Frame {
  kind: 'template' | 'parameter' | 'link';
  /** The parts that a `|` has ended, and where each has its first `=` of its own, or -1. */
  parts: string[];
  equals: number[];
  /** The state of the enclosing part when this one opened. */
  outerText: string;
  outerEquals: number;
}

/** Text is copied at most once for each level that it is nested in, so this bounds the work for each character. */
const MAX_DEPTH = 40;
const OUTSIDE = /[<[{}_]/g;
const INSIDE = /[<[{}\]|=]/g;
const SWITCH = /__(?:(?:NO|FORCE)?(?:TOC|INDEX|EDITSECTION|GALLERY)|DISAMBIG|HIDDENCAT|NOTC|NOCC)__/y;
const LOCALISED_SWITCH = /(?<=^|\n)__[\p{Lu}\p{Lo}_]{2,40}__(?=\n|$)/uy;

/** Replaces templates, internal links, tags and comments by the wikitext that a reader would see, innermost first. */
export function expand(source: string, page: PageContext, literals: Literals): string {
  return new Expansion(source, page, literals).run();
}

class Expansion {
  private readonly source: string;
  private readonly page: PageContext;
  private readonly tags: TagReader;
  private readonly frames: Frame[] = [];
  /** The part being read, of the innermost frame or of the page. */
  private text: string = '';
  private equals: number = -1;
  /** The source before this has been added to `text`, or dropped. */
  private copied: number = 0;

  constructor(source: string, page: PageContext, literals: Literals) {
    this.source = source;
    this.page = page;
    this.tags = new TagReader(source, literals);
  }

  run(): string {
    for (let at = 0; ;) {
      const special = this.frames.length > 0 ? INSIDE : OUTSIDE;
      special.lastIndex = at;
      if (!special.test(this.source)) break;
      at = this.readSpecial(special.lastIndex - 1);
    }
    this.take(this.source.length, 0);
    this.abandon(0);
    return this.text;
  }

  /** Returns where to read on. */
  private readSpecial(at: number): number {
    switch (this.source.charCodeAt(at)) {
      case 0x7c: // |
        this.take(at, 1);
        this.endPart(this.frames[this.frames.length - 1]);
        return at + 1;
      case 0x3d: // =
        if (this.equals < 0) this.equals = this.text.length + at - this.copied;
        return at + 1;
      case 0x5b: // [
        return this.openLink(at);
      case 0x5d: // ]
        return this.closeLink(at);
      case 0x7b: // {
        return this.openBraces(at);
      case 0x7d: // }
        return this.closeBraces(at);
      case 0x3c: // <
        return this.readTag(at);
      default:
        return this.readSwitch(at);
    }
  }

  /** Keeps the source up to `at`, and drops `skip` characters there. */
  private take(at: number, skip: number): void {
    if (at > this.copied) this.text += this.source.slice(this.copied, at);
    this.copied = at + skip;
  }

  private open(kind: Frame['kind'], at: number, brackets: number): number {
    this.take(at, brackets);
    if (this.frames.length === MAX_DEPTH) this.abandon(0);
    this.frames.push({ kind, parts: [], equals: [], outerText: this.text, outerEquals: this.equals });
    this.text = '';
    this.equals = -1;
    return this.copied;
  }

  private endPart(frame: Frame): void {
    frame.parts.push(this.text);
    frame.equals.push(this.equals);
    this.text = '';
    this.equals = -1;
  }

  private pop(): Frame {
    const frame = this.frames[this.frames.length - 1];
    this.frames.pop();
    this.endPart(frame);
    this.text = frame.outerText;
    this.equals = frame.outerEquals;
    return frame;
  }

  /** What was never closed is text, without its opening brackets. */
  private abandon(depth: number): void {
    while (this.frames.length > depth) {
      const { parts } = this.pop();
      this.text += GAP + parts.join('|');
    }
  }

  private openLink(at: number): number {
    const { source } = this;
    return source[at + 1] === '[' && source[at + 2] !== '[' ? this.open('link', at, 2) : at + 1;
  }

  private closeLink(at: number): number {
    const { source, frames } = this;
    if (source[at + 1] !== ']' || frames[frames.length - 1].kind !== 'link') return at + 1;
    this.take(at, 0);
    // In `[[File:a.png|[https://b c]]]` the first of the three belongs to the caption.
    const ownBracket = source[at + 2] === ']' && this.text.lastIndexOf('[') > this.text.lastIndexOf(']');
    this.take(ownBracket ? at + 1 : at, 2);
    const { parts } = this.pop();
    this.text += linkText(parts, this.page) || GAP;
    return this.copied;
  }

  private openBraces(at: number): number {
    let run = 1;
    while (run < 4 && this.source[at + run] === '{') run++;
    if (run === 1) return at + 1;
    return run === 3 ? this.open('parameter', at, 3) : this.open('template', at, 2);
  }

  private closeBraces(at: number): number {
    if (this.source[at + 1] !== '}') return at + 1;
    let depth = this.frames.length;
    while (depth > 0 && this.frames[depth - 1].kind === 'link') depth--;
    const isParameter = depth > 0 && this.frames[depth - 1].kind === 'parameter' && this.source[at + 2] === '}';
    this.take(at, isParameter ? 3 : 2);
    if (depth === 0) return this.copied;
    this.abandon(depth);
    const { parts, equals } = this.pop();
    this.text += (isParameter ? parts[1] : expandTemplate(parts, equals, this.page)) || GAP;
    return this.copied;
  }

  private readTag(at: number): number {
    const tag = this.tags.read(at);
    if (!tag) return at + 1;
    this.take(at, tag.end - at);
    this.text += tag.text;
    return tag.end;
  }

  private readSwitch(at: number): number {
    if (this.source[at + 1] !== '_') return at + 1;
    for (const pattern of [SWITCH, LOCALISED_SWITCH]) {
      pattern.lastIndex = at;
      if (!pattern.test(this.source)) continue;
      this.take(at, pattern.lastIndex - at);
      this.text += GAP;
      return this.copied;
    }
    return at + 1;
  }
}
