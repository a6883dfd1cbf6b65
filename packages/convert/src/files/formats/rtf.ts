import { ShoalError } from '@shoal/core';
import { element, type Node } from '../markdown/tree.js';
import { decodeAs, encodingNamed } from '../text/code-pages.js';
import { Story, type ParagraphFormat } from './rtf-story.js';
import { RTF_CHARACTERS, RTF_CHARSETS, RTF_UNSEEN, rtfTokens, type RtfToken } from './rtf-tokens.js';

/** What a group inherits from the one around it. */
interface State {
  destination: 'text' | 'unseen' | 'fonts' | 'styles' | 'marker' | 'instruction';
  story: Story;
  /** How many stories this one is inside. */
  nesting: number;
  /** The tag that the story goes into, on the group that began it. */
  storyTag?: string;
  characters: { b?: boolean; i?: boolean; s?: boolean; sup?: boolean; hidden?: boolean; font?: number };
  paragraph: ParagraphFormat;
  /** The characters that follow each `\u`, for readers without Unicode. */
  fallbackLength: number;
  style?: number;
  field?: { instruction: string; href?: string };
}

const DEEPEST = 1000;
const DEEPEST_STORY = 8;
const LONGEST_INSTRUCTION = 4096;

const DESTINATIONS = new Map<string, State['destination']>([
  ['fonttbl', 'fonts'],
  ['stylesheet', 'styles'],
  ['listtext', 'marker'],
  ['pntext', 'marker'],
  ['fldinst', 'instruction'],
]);
/** Groups that begin with `\*` and are read all the same. */
const READ_WHEN_STARRED = new Set(['fldinst', 'shpinst', 'footnote', 'shptxt']);
const TOGGLES = new Map(Object.entries({ b: 'b', i: 'i', strike: 's', super: 'sup', v: 'hidden', deleted: 'hidden' }));
const CHARACTER_SETS = new Map(Object.entries({ mac: 'macintosh', pc: 'cp437', pca: 'cp850' }));

/** Reads RTF 1.9 in one pass. No maintained library keeps its headings, lists and tables. */
export function readRtf(bytes: Buffer): Node[] {
  const reader = new RtfReader();
  for (const token of rtfTokens(bytes.toString('latin1', Math.max(0, bytes.indexOf('{'))))) {
    const document = reader.take(token);
    if (document) return document;
  }
  throw new ShoalError('invalid', 'the RTF is cut short: it ends inside a group');
}

class RtfReader {
  private readonly outer: State[] = [];
  private readonly fontPages: Map<number, string> = new Map();
  private readonly headingStyles: Map<number, number> = new Map();
  private state: State = {
    destination: 'text',
    story: new Story(),
    nesting: 0,
    characters: {},
    paragraph: {},
    fallbackLength: 1,
  };
  private codePage: string = 'cp1252';
  private defaultFont: number = 0;
  /** Bytes wait for the next control, since a character may take two. */
  private pending: string = '';
  private toSkip: number = 0;
  private isStarred: boolean = false;

  /** Returns the document when its last group closes. */
  take(token: RtfToken): Node[] | undefined {
    if (token.kind === 'bytes') {
      if (this.state.destination !== 'unseen') this.pending += token.bytes.slice(this.toSkip);
      this.toSkip = Math.max(0, this.toSkip - token.bytes.length);
      return undefined;
    }
    this.flush();
    this.toSkip = 0;
    if (token.kind === 'close') return this.closeGroup();
    if (token.kind === 'control') this.control(token.name, token.value);
    else if (this.outer.push(this.state) > DEEPEST)
      throw new ShoalError('invalid', `the RTF nests more than ${DEEPEST} groups`);
    else this.state = { ...this.state, storyTag: undefined };
    return undefined;
  }

  private closeGroup(): Node[] | undefined {
    const { story, storyTag, paragraph } = this.state;
    const outer = this.outer.pop();
    if (!outer || this.outer.length === 0) return story.finish(paragraph);
    if (storyTag) outer.story.add(element(storyTag, story.finish(paragraph)));
    this.state = outer;
    return undefined;
  }

  private control(name: string, value: number | undefined): void {
    const { state } = this;
    const isUnknownGroup = this.isStarred && !READ_WHEN_STARRED.has(name);
    this.isStarred = name === '*';
    if (isUnknownGroup || RTF_UNSEEN.has(name)) state.destination = 'unseen';
    if (state.destination === 'unseen') return;
    state.destination = DESTINATIONS.get(name) ?? state.destination;
    this.codePage = CHARACTER_SETS.get(name) ?? this.codePage;

    const character = RTF_CHARACTERS.get(name);
    const toggle = TOGGLES.get(name);
    if (character) return this.write(character);
    if (toggle) return void (state.characters = { ...state.characters, [toggle]: value !== 0 });
    switch (name) {
      case 'u':
        this.toSkip = state.fallbackLength;
        return this.write(String.fromCharCode(value ?? 0));
      case 'uc':
        return void (state.fallbackLength = Math.max(0, value ?? 1));
      case 'ansicpg':
        return void (this.codePage = encodingNamed(value === 65001 ? 'utf-8' : `cp${value}`) ?? this.codePage);
      case 'deff':
        return void (this.defaultFont = value ?? 0);
      case 'f':
        return void (state.characters = { ...state.characters, font: value });
      case 'fcharset': {
        const page = RTF_CHARSETS.get(value ?? 1);
        return void (page && this.fontPages.set(state.characters.font ?? 0, page));
      }
      case 'plain':
        return void (state.characters = {});
      case 'nosupersub':
        return void (state.characters = { ...state.characters, sup: false });
      case 'field':
        return void (state.field = { instruction: '' });
      case 'fldrslt':
        if (state.field) state.field.href = /HYPERLINK\s+"?([^"\s\\][^"\s]*)/.exec(state.field.instruction)?.[1];
        return;
      default:
        return this.structure(name, value ?? 0);
    }
  }

  /** The controls that shape paragraphs, lists, tables and notes. */
  private structure(name: string, value: number): void {
    const { state } = this;
    const { story, paragraph } = state;
    if (name === 's') state.style = value;
    if (state.destination === 'marker') story.marker ??= '';
    if (state.destination !== 'text') return;
    switch (name) {
      case 'pard':
        return void (state.paragraph = {});
      case 's':
        return void (state.paragraph = { ...paragraph, headingLevel: this.headingStyles.get(value) });
      case 'outlinelevel':
        return void (state.paragraph = { ...paragraph, headingLevel: value < 9 ? value + 1 : undefined });
      case 'ilvl':
        return void (state.paragraph = { ...paragraph, listLevel: value });
      case 'intbl':
        return void (state.paragraph = { ...paragraph, inTable: true });
      case 'line':
        return story.add(element('br'));
      case 'par':
      case 'sect':
      case 'page':
        return story.endParagraph(paragraph);
      case 'cell':
        return story.endCell();
      case 'row':
        return story.endRow();
      case 'footnote':
      case 'shptxt':
        if (state.storyTag || state.nesting === DEEPEST_STORY || this.outer.length === 1) return;
        this.state = { ...state, story: new Story(), nesting: state.nesting + 1, characters: {}, paragraph: {} };
        this.state.storyTag = name === 'footnote' ? 'note' : 'div';
    }
  }

  private flush(): void {
    const { pending } = this;
    if (pending === '') return;
    this.pending = '';
    const page = this.fontPages.get(this.state.characters.font ?? this.defaultFont) ?? this.codePage;
    this.write(/[\x80-\xff]/.test(pending) ? decodeAs(Buffer.from(pending, 'latin1'), page) : pending);
  }

  private write(text: string): void {
    const { destination, story, characters, field, style } = this.state;
    if (destination === 'marker') story.marker = ((story.marker ?? '') + text).slice(0, 32);
    if (destination === 'instruction' && field && field.instruction.length < LONGEST_INSTRUCTION)
      field.instruction += text.slice(0, LONGEST_INSTRUCTION);
    if (destination === 'styles' && style !== undefined) {
      const named = /^\s*(?:heading ([1-9])|title)\s*[;,]/i.exec(text);
      if (named) this.headingStyles.set(style, Number(named[1] ?? 1));
    }
    if (destination !== 'text' || characters.hidden) return;
    const tags = (['b', 'i', 's', 'sup'] as const).filter((tag) => characters[tag]);
    const styled = tags.reduce<Node>((inner, tag) => element(tag, [inner]), text);
    story.add(field?.href ? element('a', [styled], { href: field.href }) : styled);
  }
}
