import { matchesPattern } from '@shoal/analysis';
import { ByteReader } from '../encoding/byte-reader.js';
import { applyCode, fromByteString, toByteString } from '../term-keys.js';

/** An automaton's states are bits of one integer: one for each character, and one for the start. */
export const LONGEST_AUTOMATON = 30;
const DEEPEST = 256;
const [STAR, ANY] = [0x2a, 0x3f];

/** For each character, the states that it leads into. All zero between two walks. */
const transitions = new Int32Array(0x110000);
/** The characters from the root to the node at hand. */
const path = new Int32Array(DEEPEST);

function codePoints(text: string): number[] {
  return Array.from(text, (character) => character.codePointAt(0) ?? 0);
}

function withTransitions(characters: number[], walk: () => void): void {
  characters.forEach((character, index) => (transitions[character] |= 2 << index));
  try {
    walk();
  } finally {
    for (const character of characters) transitions[character] = 0;
  }
}

/** Calls `visit` for each character of each entry that the entry before does not share, then `end` for the entry. */
function readEntries(
  reader: ByteReader,
  visit: (depth: number, character: number) => void,
  end: (stemAt: number) => void,
): void {
  const { bytes } = reader;
  for (reader.at = 0; reader.at < bytes.length;) {
    let depth = reader.varint();
    const length = reader.varint();
    const last = reader.at + length;
    for (let { at } = reader; at < last;) {
      let character = bytes[at++];
      if (character >= 0x80) {
        const more = character >= 0xf0 ? 3 : character >= 0xe0 ? 2 : 1;
        character &= 0x3f >> more;
        for (let i = 0; i < more; i++) character = (character << 6) | (bytes[at++] & 0x3f);
      }
      visit(++depth, character);
    }
    if (length > 0) end(last);
    reader.at = last;
    const codeLength = reader.varint();
    reader.at += codeLength;
  }
}

/**
 * A segment's words as a trie in typed arrays, which automata walk. Nodes are numbered level by level, so the children
 * of a node lie together, and end where those of the next node begin.
 */
export class Lexicon {
  private readonly reader: ByteReader;
  private readonly labels: Int32Array;
  private readonly children: Int32Array;
  /** Where the first stem of a node's word is in the bytes, or 0 when no word ends there. */
  private readonly stemsAt: Int32Array;

  /** Takes what LexiconWriter wrote. */
  constructor(bytes: Uint8Array) {
    this.reader = new ByteReader(bytes);
    const next = new Int32Array(DEEPEST + 2);
    next[1] = 1;
    readEntries(
      this.reader,
      (depth) => next[depth + 1]++,
      () => undefined,
    );
    for (let depth = 1; depth < next.length; depth++) next[depth] += next[depth - 1];
    const nodes = next[DEEPEST + 1];
    const labels = (this.labels = new Int32Array(nodes));
    const children = (this.children = new Int32Array(nodes + 1));
    const stemsAt = (this.stemsAt = new Int32Array(nodes));
    children[0] = 1;
    children[nodes] = nodes;
    let node = 0;
    const add = (depth: number, character: number): void => {
      labels[(node = next[depth]++)] = character;
      children[node] = next[depth + 1];
    };
    readEntries(this.reader, add, (at) => (stemsAt[node] = at));
  }

  /** Its memory. */
  get size(): number {
    return this.reader.bytes.length + 12 * this.labels.length;
  }

  stemsOf(word: string): string[] {
    const node = this.descend(codePoints(word));
    return node < 0 ? [] : this.stemsAtNode(node, word);
  }

  /** Visits each word that matches a pattern of `*` and `?`, without two stars in a row, once for each of its stems. */
  matching(pattern: string, visit: (word: string, stem: string) => void): void {
    const all = codePoints(pattern);
    const literal = all.findIndex((character) => character === STAR || character === ANY);
    const prefix = literal < 0 ? all : all.slice(0, literal);
    const start = this.descend(prefix);
    if (start < 0) return;
    path.set(prefix);

    // The automaton takes the start of a long pattern, and what it accepts is checked against the whole.
    const steps: number[] = [];
    let [loops, anything, cut] = [0, 0, false];
    for (const character of all.slice(prefix.length)) {
      cut ||= steps.length === LONGEST_AUTOMATON;
      if (cut || character === STAR) loops |= 1 << steps.length;
      else if (steps.push(character) && character === ANY) anything |= 1 << steps.length;
    }
    const { labels, children, stemsAt } = this;
    const accepting = 1 << steps.length;
    const walk = (node: number, depth: number, states: number): void => {
      if (states & accepting && stemsAt[node] !== 0) {
        const word = wordOnPath(depth);
        if (!cut || matchesPattern(pattern, word)) for (const stem of this.stemsAtNode(node, word)) visit(word, stem);
      }
      for (let child = children[node], end = children[node + 1]; child < end; child++) {
        const next = ((states << 1) & (transitions[labels[child]] | anything)) | (states & loops);
        if (next === 0) continue;
        path[depth] = labels[child];
        walk(child, depth + 1, next);
      }
    };
    withTransitions(steps, () => walk(start, prefix.length, 1));
  }

  /**
   * Visits each word within one or two edits of `word`, which has at most LONGEST_AUTOMATON characters. It is Wu and
   * Manber's bit-parallel form of the Levenshtein automaton (1992): one integer of states for each number of edits.
   */
  near(word: string, edits: number, visit: (word: string, stem: string, edits: number) => void): void {
    const { labels, children, stemsAt } = this;
    const characters = codePoints(word);
    const accepting = 1 << characters.length;
    const all = accepting | (accepting - 1);
    const walk = (node: number, depth: number, none: number, one: number, two: number): void => {
      if ((edits === 1 ? one : two) & accepting && stemsAt[node] !== 0) {
        const found = wordOnPath(depth);
        const distance = none & accepting ? 0 : one & accepting ? 1 : 2;
        for (const stem of this.stemsAtNode(node, found)) visit(found, stem, distance);
      }
      const editedOnce = none | (none << 1);
      const editedTwice = one | (one << 1);
      for (let child = children[node], end = children[node + 1]; child < end; child++) {
        const mask = transitions[labels[child]];
        const nextNone = (none << 1) & mask;
        const nextOne = (((one << 1) & mask) | editedOnce | (nextNone << 1)) & all;
        const nextTwo = (((two << 1) & mask) | editedTwice | (nextOne << 1)) & all;
        if ((edits === 1 ? nextOne : nextTwo) === 0) continue;
        path[depth] = labels[child];
        walk(child, depth + 1, nextNone, nextOne, nextTwo);
      }
    };
    withTransitions(characters, () => walk(0, 0, 1, 3 & all, 7 & all));
  }

  /** The node that these characters lead to from the root, or -1. */
  private descend(characters: number[]): number {
    const { labels, children } = this;
    let node = 0;
    for (const character of characters) {
      const end = children[node + 1];
      let low = children[node];
      for (let high = end; low < high;) {
        const middle = (low + high) >>> 1;
        if (labels[middle] < character) low = middle + 1;
        else high = middle;
      }
      if (low === end || labels[low] !== character) return -1;
      node = low;
    }
    return node;
  }

  private stemsAtNode(node: number, word: string): string[] {
    const { reader } = this;
    const stems: string[] = [];
    if (this.stemsAt[node] === 0) return stems;
    reader.at = this.stemsAt[node];
    do {
      const code = reader.byteString();
      stems.push(code === '' ? word : fromByteString(applyCode(toByteString(word), code)));
      // The next entry is of the same word when it adds no character.
    } while (reader.at < reader.bytes.length && reader.varint() > 0 && reader.varint() === 0);
    return stems;
  }
}

function wordOnPath(depth: number): string {
  let word = '';
  for (let at = 0; at < depth; at++) word += String.fromCodePoint(path[at]);
  return word;
}
