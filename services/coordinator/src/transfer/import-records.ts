import { TextDecoder } from 'node:util';
import { byFirstBytes, gunzip } from '@shoal/convert';
import { ShoalError } from '@shoal/core';
import { JsonRecords, type ImportRecord } from './json-records.js';

type Bytes = AsyncIterable<Uint8Array>;

const SIGNATURE_BYTES = 4;

const OTHER_FORMATS: [signature: RegExp, name: string][] = [
  [/^(fffe0000|0000feff)/, 'UTF-32'],
  [/^425a68/, 'compressed with bzip2'],
  [/^fd377a58/, 'compressed with xz'],
  [/^28b52ffd/, 'compressed with Zstandard'],
  [/^377abcaf/, 'a 7z archive'],
  [/^1f8b/, 'compressed twice'],
];

/** The documents of a file, some at a time. Its format comes from its first bytes, whatever its name or stated type. */
export async function* importRecords(upload: Bytes, spoolFolder: string): AsyncGenerator<ImportRecord[], void> {
  let isZip = false;
  const unpacked = bySignature(upload, (signature, whole) => (signature.startsWith('1f8b') ? gunzip(whole) : whole));
  const bytes = bySignature(unpacked, (signature, whole) => {
    isZip = signature.startsWith('504b');
    return isZip ? whole : asUtf8(signature, whole);
  });
  try {
    const first = await bytes.next();
    if (first.done) return;
    const all = startingWith(first.value, bytes);
    if (isZip) return yield* (await import('./zip-records.js')).zipRecords(all, spoolFolder);
    const records = new JsonRecords();
    for await (const chunk of all) yield records.take(chunk);
    yield records.end();
  } finally {
    await bytes.return();
  }
}

async function* startingWith(first: Uint8Array, rest: Bytes): AsyncGenerator<Uint8Array, void> {
  yield first;
  yield* rest;
}

function bySignature(
  input: Bytes,
  choose: (signature: string, whole: Bytes) => Bytes,
): AsyncGenerator<Uint8Array, void> {
  return byFirstBytes(startingWith(new Uint8Array(0), input), SIGNATURE_BYTES, (head, whole) =>
    choose(head.toString('hex', 0, SIGNATURE_BYTES), whole),
  );
}

/** Windows PowerShell redirects a command's output as UTF-16. */
function asUtf8(signature: string, whole: Bytes): Bytes {
  const format = OTHER_FORMATS.find(([pattern]) => pattern.test(signature))?.[1];
  if (format)
    throw new ShoalError('invalid', `the file is ${format}: send NDJSON in UTF-8, plain or in gzip, or a ZIP archive`);
  if (/^(fffe|..00)/.test(signature)) return transcode(whole, 'utf-16le');
  return /^(feff|00)/.test(signature) ? transcode(whole, 'utf-16be') : whole;
}

async function* transcode(input: Bytes, encoding: string): AsyncGenerator<Uint8Array, void> {
  const decoder = new TextDecoder(encoding);
  for await (const chunk of input) yield Buffer.from(decoder.decode(chunk, { stream: true }));
  yield Buffer.from(decoder.decode());
}
