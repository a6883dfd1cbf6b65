import { isUtf8 } from 'node:buffer';
import type { IncomingMessage } from 'node:http';
import { LIMITS, ShoalError, messageOf, pastLimit } from '@shoal/core';

/** All requests under way may hold this many of the largest body. Parsed and encoded again, they take more. */
const BODIES_AT_ONCE = 4;
/** A body this small is taken however full the server is, so that searches go on beside bulk writes. */
const SMALL_BYTES = 64 * 1024;

export type BodyLimit = 'bodyBytes' | 'publicBodyBytes';

/** Reads JSON bodies, whatever their Content-Type, within a budget of memory. */
export class JsonBodies {
  private heldBytes: number = 0;

  /** The body counts against the budget until `use` settles. */
  async read<T>(request: IncomingMessage, limit: BodyLimit, use: (body: unknown) => Promise<T>): Promise<T> {
    const share = { bytes: 0 };
    try {
      return await use(parseJson(await this.receive(request, limit, share)));
    } finally {
      this.heldBytes -= share.bytes;
    }
  }

  private receive(request: IncomingMessage, limit: BodyLimit, share: { bytes: number }): Promise<Buffer> {
    let pause: NodeJS.Timeout | undefined;
    return new Promise<Buffer>((resolve, reject) => {
      const encoding = request.headers['content-encoding'] ?? 'identity';
      if (encoding !== 'identity') throw new ShoalError('invalid', `Content-Encoding ${encoding} is not supported`);
      const declared = Number(request.headers['content-length'] ?? 0);
      if (declared > LIMITS[limit]) throw tooLarge(declared, limit);
      if (request.destroyed) throw endedEarly();

      const chunks: Buffer[] = [];
      const refuse = (error: ShoalError): void => {
        // The rest flows past unread, so that the client gets to read the reply.
        request.off('data', take);
        chunks.length = 0;
        reject(error);
      };
      const take = (chunk: Buffer): void => {
        pause?.refresh();
        chunks.push(chunk);
        share.bytes += chunk.length;
        this.heldBytes += chunk.length;
        if (share.bytes > LIMITS[limit]) refuse(tooLarge(share.bytes, limit));
        else if (share.bytes > SMALL_BYTES && this.heldBytes > BODIES_AT_ONCE * LIMITS.bodyBytes) {
          refuse(new ShoalError('overloaded', 'too many large requests are under way (bodyBytes)'));
        }
      };
      // A body that has stalled would keep its share of the budget for good.
      pause = setTimeout(() => refuse(stalled()), LIMITS.bodyPauseMs);
      request.on('data', take);
      request.on('end', () => resolve(chunks.length === 1 ? chunks[0] : Buffer.concat(chunks.splice(0))));
      request.on('close', () => request.readableEnded || reject(endedEarly()));
    }).finally(() => clearTimeout(pause));
  }
}

function tooLarge(bytes: number, limit: BodyLimit): ShoalError {
  return new ShoalError('tooLarge', pastLimit('the body', bytes, limit));
}

function endedEarly(): ShoalError {
  return new ShoalError('invalid', 'the request ended before its body did');
}

export function stalled(): ShoalError {
  return new ShoalError('invalid', `the body has paused past the limit of ${LIMITS.bodyPauseMs} ms (bodyPauseMs)`);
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
    // V8 quotes the text around a fault, which may be a password.
    const fault = messageOf(error).replace(/(, |^)(\.\.\.)?".*"(\.\.\.)? is not valid JSON$/s, '');
    const reason = text.trim() === '' ? 'the body is empty' : fault || 'the body is not a JSON value';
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
