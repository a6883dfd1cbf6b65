import { TextDecoder } from 'node:util';
import { ShoalError } from '@shoal/core';
import { byFirstBytes } from './peek.js';

/** Room for an XML declaration. */
const HEAD_BYTES = 128;

const OTHER_FORMATS: [signature: RegExp, name: string][] = [
  [/^504b0304/, 'a zip archive'],
  [/^377abcaf/, 'a 7z archive'],
  [/^fd377a58/, 'compressed with xz'],
  [/^28b52ffd/, 'compressed with Zstandard'],
  [/^(1f8b|425a68)/, 'compressed twice'],
];

/** Gives the XML as UTF-8. The encoding comes from its first bytes, as in appendix F of the XML specification. */
export function toUtf8(
  input: AsyncGenerator<Uint8Array, void>,
  onTranscoding: () => void,
): AsyncGenerator<Uint8Array, void> {
  return byFirstBytes(input, HEAD_BYTES, (head, whole) => {
    const encoding = encodingOf(head);
    if (encoding === 'utf-8') return whole;
    onTranscoding();
    return transcode(whole, encoding);
  });
}

function encodingOf(head: Buffer): string {
  const signature = head.toString('hex', 0, 4);
  const format = OTHER_FORMATS.find(([pattern]) => pattern.test(signature))?.[1];
  if (format) throw new ShoalError('invalid', `the dump is ${format}: unpack it, and send XML, bzip2 or gzip`);
  if (/^(fffe0000|0000feff|3c000000|0000003c)/.test(signature)) throw unsupported('UTF-32');
  if (/^(fffe|(3c|20|0a|0d)00)/.test(signature)) return 'utf-16le';
  if (/^(feff|00(3c|20|0a|0d))/.test(signature)) return 'utf-16be';

  // A UTF-8 byte-order mark fails this match, and so wins over the declaration.
  const declaration = /^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([^"']+)["']/.exec(head.toString('latin1', 0, HEAD_BYTES));
  // A declaration of UTF-16 that reads as single bytes has outlived a conversion to UTF-8.
  if (!declaration || /^utf-?16/i.test(declaration[1])) return 'utf-8';
  try {
    return new TextDecoder(declaration[1]).encoding;
  } catch {
    throw unsupported(declaration[1]);
  }
}

function unsupported(encoding: string): ShoalError {
  return new ShoalError('invalid', `the dump's encoding, ${encoding}, is not supported: convert it to UTF-8`);
}

async function* transcode(input: AsyncIterable<Uint8Array>, encoding: string): AsyncGenerator<Uint8Array, void> {
  const decoder = new TextDecoder(encoding);
  // What the decoder still holds at the end is half a character of a cut dump, which the XML shows by itself.
  for await (const chunk of input) yield Buffer.from(decoder.decode(chunk, { stream: true }));
}
