import { readFileSync } from 'node:fs';
import { SETTINGS, SettingSources, ShoalError, messageOf } from '@shoal/core';
import type { Environment, Flags, Settings, SettingsFile } from '@shoal/core';
import { LineCounter, isAlias, isScalar, parseDocument, visit } from 'yaml';

/** The settings of a server's command, from its flags, its environment and the YAML file that either names. */
export class Given {
  readonly settings: Settings;
  private readonly sources: SettingSources;

  constructor(flags: Flags, environment: Environment) {
    const path = flags.config ?? (environment.SHOAL_CONFIG?.trim() || environment.MDDB_CONFIG?.trim() || undefined);
    this.sources = new SettingSources(flags, environment, path === undefined ? undefined : readSettingsFile(path));
    this.settings = this.sources.read();
  }

  has(name: keyof Settings): boolean {
    return this.sources.origin(name) !== undefined;
  }

  /** The flag, variable or key that the value came from, for messages. */
  source(name: keyof Settings): string {
    return this.sources.origin(name) ?? `SHOAL_${SETTINGS[name].variable}`;
  }
}

function readSettingsFile(path: string): SettingsFile {
  const refuse = (why: string): ShoalError => new ShoalError('invalid', `the settings file ${path} ${why}`);
  let text: string;
  try {
    text = decode(readFileSync(path));
  } catch (error) {
    throw refuse(`cannot be read: ${messageOf(error)}`);
  }
  try {
    return { path, entries: entriesOf(text, refuse) };
  } catch (error) {
    // The library walks a document by recursion.
    throw error instanceof RangeError ? refuse('nests too deeply') : error;
  }
}

function entriesOf(text: string, refuse: (why: string) => ShoalError): [string, string][] {
  // Every value stays the text that was typed, so a password of `0123` or `no` is not changed. The parser's own
  // messages would quote the line, which may hold one.
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { schema: 'failsafe', lineCounter, prettyErrors: false });
  const [error] = document.errors;
  if (error) {
    const kind = error.code.toLowerCase().replaceAll('_', ' ');
    throw refuse(`is not valid YAML at line ${lineCounter.linePos(error.pos[0]).line}: ${kind}`);
  }
  // To YAML, a password such as `!x` or `&x` is an empty value, and `*x` an error that quotes it.
  visit(document, (_, node) => {
    if (!isAlias(node) && !isScalar(node)) return;
    if (isAlias(node) ? node.resolve(document) : node.value || !(node.tag ?? node.anchor)) return;
    const { line } = lineCounter.linePos(node.range?.[0] ?? 0);
    throw refuse(`has a value that starts with !, & or * at line ${line}: put it in quotes`);
  });
  const top: unknown = document.toJS({ mapAsMap: true }) || new Map();
  if (!(top instanceof Map)) throw refuse('must hold lines of the form `name: value`');
  return [...flatten(top, '', refuse)];
}

/** As YAML has it, UTF-16 shows in the first character. */
function decode(bytes: Buffer): string {
  const littleEndian = (bytes[0] === 0xff && bytes[1] === 0xfe) || bytes[1] === 0;
  const bigEndian = (bytes[0] === 0xfe && bytes[1] === 0xff) || bytes[0] === 0;
  const encoding = littleEndian ? 'utf-16le' : bigEndian ? 'utf-16be' : 'utf-8';
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new Error('it is not in UTF-8 or UTF-16');
  }
  return text.replace(/\r\n?/g, '\n');
}

/** A list is its items with commas between, as in a variable. An empty value counts as none. */
function* flatten(
  map: Map<unknown, unknown>,
  prefix: string,
  refuse: (why: string) => ShoalError,
): Iterable<[string, string]> {
  for (const [name, value] of map) {
    const key = prefix + String(name);
    if (value instanceof Map) {
      if (key.split('.').length > 8) throw refuse(`nests too deeply at ${key}`);
      yield* flatten(value, `${key}.`, refuse);
      continue;
    }
    const items: unknown[] = Array.isArray(value) ? value : [value ?? ''];
    if (!items.every((item) => typeof item === 'string')) throw refuse(`has a list of more than text at ${key}`);
    const text = items.join(',');
    if (text.trim() !== '' && text !== '~' && text !== 'null') yield [key, text];
  }
}
