import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { ShoalError, messageOf } from '@shoal/core';

export interface Line {
  /** Trimmed, and not empty. */
  text: string;
  /** `file:number`, for errors. */
  place: string;
}

export function badLine({ place }: Pick<Line, 'place'>, why: string): ShoalError {
  return new ShoalError('invalid', `${place}: ${why}`);
}

function encodingOf([first, second]: Uint8Array): string {
  if (first === 0xff && second === 0xfe) return 'utf-16le';
  return first === 0xfe && second === 0xff ? 'utf-16be' : 'utf-8';
}

async function* readText(path: string): AsyncIterable<string> {
  const file = createReadStream(path);
  const bytes: AsyncIterable<Buffer> = /\.gz$/i.test(path) ? pipeline(file, createGunzip(), () => undefined) : file;
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  try {
    for await (const chunk of bytes) {
      decoder ??= new TextDecoder(encodingOf(chunk), { fatal: true });
      yield decoder.decode(chunk, { stream: true });
    }
    yield `${decoder?.decode() ?? ''}\n`;
  } catch (error) {
    throw new ShoalError('invalid', `cannot read ${path}: ${messageOf(error)}`, { cause: error });
  }
}

/** The lines of a file in UTF-8, or in UTF-16 with its mark, and perhaps gzipped. Blank ones are left out. */
export async function* readLines(path: string): AsyncIterable<Line> {
  let [rest, number] = ['', 0];
  for await (const text of readText(path)) {
    if (!/[\r\n]/.test(text)) {
      rest += text;
      continue;
    }
    // A carriage return at the end of a chunk may be half of a line's end.
    const lines = (rest + text).split(/\r?\n|\r(?!$)/);
    rest = lines.pop() ?? '';
    for (const line of lines) {
      number++;
      if (line.trim() !== '') yield { text: line.trim(), place: `${path}:${number}` };
    }
  }
}

export async function readAllLines(path: string): Promise<Line[]> {
  const lines: Line[] = [];
  for await (const line of readLines(path)) lines.push(line);
  if (lines.length === 0) throw new ShoalError('invalid', `${path} is empty`);
  return lines;
}

export function parseJson(line: Line): unknown {
  try {
    return JSON.parse(line.text);
  } catch (error) {
    throw badLine(line, `not JSON: ${messageOf(error)}`);
  }
}

export function fieldOf(row: unknown, name: string): unknown {
  return typeof row === 'object' && row !== null ? (row as Record<string, unknown>)[name] : undefined;
}
