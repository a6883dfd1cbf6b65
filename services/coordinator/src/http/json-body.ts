import { isUtf8 } from 'node:buffer';
import type { IncomingMessage } from 'node:http';
import { LIMITS, ShoalError, messageOf, pastLimit } from '@shoal/core';

/** The bodies of all requests under way. Parsed and encoded again, they take several times this. */
const ALL_BODIES_BYTES = 4 * LIMITS.bodyBytes;
/** A body this small is taken however full the server is, so that searches go on beside bulk writes. */
const SMALL_BYTES = 64 * 1024;

/** Reads JSON bodies, whatever their Content-Type, within a budget of memory. */
export class JsonBodies {
  private heldBytes: number = 0;

  /** The body counts against the budget until `use` settles. */
  async read<T>(request: IncomingMessage, use: (body: unknown) => Promise<T>): Promise<T> {
    const share = { bytes: 0 };
    try {
      return await use(parseJson(await this.receive(request, share)));
    } finally {
      this.heldBytes -= share.bytes;
    }
  }

  private receive(request: IncomingMessage, share: { bytes: number }): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      const encoding = request.headers['content-encoding'] ?? 'identity';
      if (encoding !== 'identity') throw new ShoalError('invalid', `Content-Encoding ${encoding} is not supported`);
      const declared = Number(request.headers['content-length'] ?? 0);
      if (declared > LIMITS.bodyBytes) throw tooLarge(declared);

      const chunks: Buffer[] = [];
      const take = (chunk: Buffer): void => {
        chunks.push(chunk);
        share.bytes += chunk.length;
        this.heldBytes += chunk.length;
        const full = this.heldBytes > ALL_BODIES_BYTES && share.bytes > SMALL_BYTES;
        if (share.bytes <= LIMITS.bodyBytes && !full) return;
        // The rest flows past unread, so that the client gets to read the reply.
        request.off('data', take);
        chunks.length = 0;
        reject(full ? new ShoalError('overloaded', 'too many large requests are under way') : tooLarge(share.bytes));
      };
      request.on('data', take);
      request.on('end', () => resolve(chunks.length === 1 ? chunks[0] : Buffer.concat(chunks.splice(0))));
      request.on('close', () => {
        if (!request.complete) reject(new ShoalError('invalid', 'the request ended before its body did'));
      });
    });
  }
}

function tooLarge(bytes: number): ShoalError {
  return new ShoalError('tooLarge', pastLimit('the body', bytes, 'bodyBytes'));
}

/** Windows tools put a byte-order mark before JSON, and some save it as UTF-16. */
function decodeText(bytes: Buffer): string {
  const mark = bytes.length >= 2 ? bytes.readUInt16BE(0) : 0;
  if (mark === 0xfffe || mark === 0xfeff)
    return new TextDecoder(mark === 0xfffe ? 'utf-16le' : 'utf-16be').decode(bytes);
  if (!isUtf8(bytes)) throw new ShoalError('invalid', 'the body is not valid UTF-8: save it in that encoding');
  return bytes.toString('utf8', mark === 0xefbb && bytes[2] === 0xbf ? 3 : 0);
}

function parseJson(bytes: Buffer): unknown {
  const text = decodeText(bytes);
  if (text.length > LIMITS.bodyValues) checkValueCount(text);
  try {
    return JSON.parse(text);
  } catch (error) {
    const reason = text.trim() === '' ? 'the body is empty' : messageOf(error);
    throw new ShoalError('invalid', `invalid JSON: ${reason}`);
  }
}

/** Megabytes of `[],` would fill the heap in JSON.parse, before any other check could run. */
function checkValueCount(text: string): void {
  let values = 0;
  for (let at = 0; at < text.length; at++) {
    const unit = text.charCodeAt(at);
    if (unit === 0x5b || unit === 0x7b || unit === 0x22) values++;
    if (unit !== 0x22) continue;
    for (at++; at < text.length && text.charCodeAt(at) !== 0x22; at++) if (text.charCodeAt(at) === 0x5c) at++;
  }
  if (values <= LIMITS.bodyValues) return;
  throw new ShoalError(
    'tooLarge',
    pastLimit("the number of the body's objects, arrays and strings", values, 'bodyValues'),
  );
}
