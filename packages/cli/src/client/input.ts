import { isUtf8 } from 'node:buffer';
import { open } from 'node:fs/promises';
import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import { buffer, text as readAll } from 'node:stream/consumers';
import { messageOf } from '@shoal/core';
import { note, standard, warn } from '../terminal.js';

/** Opens a file, or standard input for `-`, so that one that cannot be read is refused before anything is sent. */
export async function openInput(path: string): Promise<Readable> {
  if (path === '-') {
    if (standard.input().isTTY) note('Reading standard input: end it with Ctrl-D.');
    return standard.input();
  }
  const file = await open(path).catch((error: NodeJS.ErrnoException) => {
    throw new Error(`${path} cannot be read: ${error.code === 'ENOENT' ? 'there is no such file' : error.message}`);
  });
  if (!(await file.stat()).isDirectory()) return file.createReadStream();
  await file.close();
  throw new Error(`${path} is a folder: \`shoal import\` takes those`);
}

/** UTF-8 is taken as it is, less its byte-order mark. Any other encoding is detected, as an upload's is. */
export async function readText(path: string): Promise<string> {
  const bytes = await buffer(await openInput(path));
  if (isUtf8(bytes) && !bytes.includes(0)) return new TextDecoder().decode(bytes);
  const { decodeStream } = await (await import('@shoal/convert')).loadTextReaders();
  return readAll(decodeStream(Readable.from([bytes]), { longestLine: Infinity }, warn));
}

/** Undefined for text that is not JSON. */
export function asJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function parseJson(text: string, what: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Error(`${what} is not JSON: ${messageOf(error)}`, { cause: error });
  }
}

/** `given` is the JSON itself, `@` and a file, or `-`. */
export async function readJsonObject(given: string, what: string): Promise<Record<string, unknown>> {
  const path = given === '-' ? given : given.startsWith('@') && given.slice(1);
  const value = parseJson(path ? await readText(path) : given, what);
  if (value && typeof value === 'object' && !Array.isArray(value)) return value as Record<string, unknown>;
  throw new Error(`${what} must be a JSON object`);
}

/** A file of JSON lines, of one array, or of an object with that array as its `field`. */
export async function readJsonRows(path: string, field: string): Promise<unknown[]> {
  const text = await readText(path);
  const whole = asJson(text) as Record<string, unknown> | undefined;
  if (whole) return [whole[field] ?? whole].flat();
  return text
    .split('\n')
    .flatMap((line, at) => (line.trim() === '' ? [] : [parseJson(line, `${path}: line ${at + 1}`)]));
}

/** A line of standard input for each prompt. At a terminal it asks, and what is typed is not shown. */
export async function readPasswords(...prompts: string[]): Promise<string[]> {
  const input = standard.input();
  const reader = createInterface({ input, terminal: input.isTTY ?? false });
  const lines = reader[Symbol.asyncIterator]();
  const passwords: string[] = [];
  try {
    for (const prompt of prompts) {
      if (input.isTTY) standard.errors.write(`${prompt}: `);
      const line = await lines.next();
      if (input.isTTY) standard.errors.write('\n');
      if (line.done) throw new Error(`no ${prompt.toLowerCase()}: give it on standard input`);
      passwords.push(line.value.replace(/^\ufeff/, ''));
    }
    return passwords;
  } finally {
    reader.close();
  }
}
