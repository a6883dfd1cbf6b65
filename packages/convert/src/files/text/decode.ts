import { isAscii, isUtf8 } from 'node:buffer';
import { ShoalError } from '@shoal/core';
import iconv from 'iconv-lite';
import { decodeAs, encodingNamed, guessCodePage } from './code-pages.js';

export interface TextHints {
  /** The user's word. Only a byte-order mark overrules it. */
  encoding?: string;
  /** What the file or its server says. Valid UTF-8 overrules it, since a label outlives a conversion. */
  declared?: string;
  /** Narrows a guess. */
  lang?: string;
}

const MARKS = [
  ['efbbbf', 'utf-8'],
  ['fffe0000', 'utf-32le'],
  ['0000feff', 'utf-32be'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
] as const;

const SAMPLE_BYTES = 64 * 1024;
/** A stream is decoded in pieces of about this size, so that a guess has enough to go on. */
const PIECE_BYTES = 256 * 1024;
const LINE_FEED = 0x0a;

/**
 * The one place where bytes become text: without a byte-order mark, and with every line ending as `\n`. A code page
 * that had to be guessed is reported to `warn`, and bytes that fit no reading are refused with their line.
 */
class Decoder {
  private readonly hints: TextHints;
  private readonly warn: (warning: string) => void;
  /** Undefined while all has been ASCII. */
  private encoding: string | undefined;
  private wide: ReturnType<typeof iconv.getDecoder> | undefined;
  private halfPair: string = '';
  private started: boolean = false;
  private afterReturn: boolean = false;
  private line: number = 1;

  constructor(hints: TextHints, warn: (warning: string) => void) {
    this.hints = hints;
    this.warn = warn;
  }

  /** Each piece but the last ends with a byte 0x0a or 0x0d, which is half a character only in UTF-16 and UTF-32. */
  read(piece: Buffer, isLast: boolean): string {
    if (!this.started) this.start(piece);
    if (this.encoding === undefined && !isAscii(piece)) this.encoding = this.choose(piece);
    let text = this.decode(piece, isLast);
    if (!this.started) text = text.replace(/^\ufeff+/, '');
    this.started = true;
    if (this.afterReturn && text.startsWith('\n')) text = text.slice(1);
    this.afterReturn = text.endsWith('\r');
    // DOS ends a file with Ctrl-Z.
    if (isLast && text.endsWith('\x1a')) text = text.slice(0, -1);
    text = text.replace(/\r\n?/g, '\n');

    const isUnicode = this.encoding?.startsWith('utf-') ?? true;
    const fault = text.search(isUnicode ? /\0/ : /[\0\ufffd]/);
    if (fault >= 0) {
      const line = this.line + countLines(text, fault);
      if (text[fault] === '\0') throw new ShoalError('invalid', `it is not text: line ${line} has a zero byte`);
      throw unreadable(`line ${line} is not valid ${this.encoding}`);
    }
    this.line += countLines(text, text.length);
    return text;
  }

  private start(head: Buffer): void {
    const { encoding: given, declared = '' } = this.hints;
    const signature = head.toString('hex', 0, 4);
    const marked = MARKS.find(([mark]) => signature.startsWith(mark))?.[1];
    this.encoding = marked ?? (given ? knownEncoding(given) : unmarkedUtf16(head));
    // This one is all ASCII, so only its label can tell.
    if (encodingNamed(declared) === 'iso-2022-jp' && isAscii(head)) this.encoding ??= 'iso-2022-jp';
    if (this.encoding && /^utf-?(16|32)/.test(this.encoding)) this.wide = iconv.getDecoder(this.encoding);
  }

  private choose(piece: Buffer): string {
    if (isUtf8(piece)) return 'utf-8';
    const declared = encodingNamed(this.hints.declared ?? '');
    if (declared && !declared.startsWith('utf-')) return declared;
    const first = piece.findIndex((byte) => byte > 0x7f);
    const start = Math.max(piece.lastIndexOf(LINE_FEED, first) + 1, first - 1024);
    const end = piece.indexOf(LINE_FEED, start + SAMPLE_BYTES);
    const sample = piece.subarray(start, Math.min(end < 0 ? Infinity : end, start + 2 * SAMPLE_BYTES));
    // UTF-8 with stray bytes in it: any code page would garble all the rest.
    const asUtf8 = sample.toString();
    const strays = asUtf8.match(/\ufffd/g)?.length ?? 0;
    if ((asUtf8.match(/[^\0-\x7f\ufffd]/g)?.length ?? 0) >= strays) return 'utf-8';

    const line = this.line + countLines(piece.toString('latin1', 0, first), first);
    const guess = guessCodePage(sample, this.hints.lang);
    if (!guess) throw unreadable(`line ${line} is not UTF-8, and its code page cannot be told`);
    const shown = decodeAs(piece.subarray(Math.max(start, first - 20), first + 20), guess).split(/[\r\n]/);
    const example = shown.find((each) => /[^\0-\x7f]/.test(each))?.trim();
    this.warn(`not UTF-8, so read as ${guess} (line ${line}: "${example}"); if that is wrong, name its encoding`);
    return guess;
  }

  private decode(piece: Buffer, isLast: boolean): string {
    if (this.wide) return this.whole(this.wide.write(piece), isLast);
    if (this.encoding && this.encoding !== 'utf-8') return decodeAs(piece, this.encoding);
    if (isUtf8(piece)) return piece.toString();
    const lines = piece.toString('latin1').split(/\r\n?|\n/);
    throw unreadable(
      `line ${this.line + lines.findIndex((line) => !isUtf8(Buffer.from(line, 'latin1')))} is not valid UTF-8`,
    );
  }

  /** A piece of UTF-16 may end between the halves of a surrogate pair, as 😊 has a byte 0x0a in its second. */
  private whole(decoded: string, isLast: boolean): string {
    const text = this.halfPair + decoded;
    this.halfPair = !isLast && /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : '';
    return text.slice(0, text.length - this.halfPair.length).toWellFormed();
  }
}

export function decodeText(bytes: Buffer, hints: TextHints, warn: (warning: string) => void): string {
  return new Decoder(hints, warn).read(bytes, true);
}

/** The same for a file of any size. A line of more than `longestLine` bytes is refused, so that memory is bounded. */
export async function* decodeStream(
  chunks: AsyncIterable<Buffer>,
  hints: TextHints & { longestLine: number },
  warn: (warning: string) => void,
): AsyncGenerator<string> {
  const decoder = new Decoder(hints, warn);
  let held: Buffer[] = [];
  let heldBytes = 0;
  for await (const chunk of chunks) {
    const cut =
      heldBytes + chunk.length < PIECE_BYTES ? 0 : Math.max(chunk.lastIndexOf('\n'), chunk.lastIndexOf('\r')) + 1;
    if (cut > 0) {
      yield decoder.read(Buffer.concat([...held, chunk.subarray(0, cut)]), false);
      [held, heldBytes] = [[], 0];
    }
    held.push(chunk.subarray(cut));
    if ((heldBytes += chunk.length - cut) > PIECE_BYTES + hints.longestLine)
      throw new ShoalError('tooLarge', `it has a line of more than ${hints.longestLine} bytes`);
  }
  yield decoder.read(Buffer.concat(held), true);
}

export function knownEncoding(label: string): string {
  const encoding = encodingNamed(label);
  if (encoding) return encoding;
  throw new ShoalError('invalid', `unknown encoding: ${label.slice(0, 100)}; name one such as utf-8 or windows-1252`);
}

/** Spaces, digits and Latin letters put a zero in every other byte, and other text has no zeros at all. */
function unmarkedUtf16(head: Buffer): string | undefined {
  const zeros = [0, 0];
  const length = Math.min(head.length, 4096);
  for (let at = 0; at < length; at++) if (head[at] === 0) zeros[at % 2]++;
  if (Math.max(...zeros) < Math.max(2, length / 50, 8 * Math.min(...zeros))) return undefined;
  return zeros[1] > zeros[0] ? 'utf-16le' : 'utf-16be';
}

/** The line feeds before `end`. */
export function countLines(text: string, end: number): number {
  let lines = 0;
  for (let at = text.indexOf('\n'); at >= 0 && at < end; at = text.indexOf('\n', at + 1)) lines++;
  return lines;
}

function unreadable(reason: string): ShoalError {
  return new ShoalError('invalid', `${reason}: save the file as UTF-8, or name its encoding`);
}
