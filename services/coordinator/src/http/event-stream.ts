import { Readable } from 'node:stream';
import { ERROR_STATUS, toFailure } from '@shoal/core';
import type { FastifyReply } from 'fastify';
import type { EventStream, FeedEvent } from '../operations/documents/changes.js';

/** How long a reader has to take the last bytes of a stream that is over. */
const FAREWELL_MS = 1000;

/** JSON holds no line break, so each field is one line. An id without data moves a browser's place, and fires nothing. */
function show(event: FeedEvent): string {
  if ('stalled' in event) return `event: stalled\ndata: ${JSON.stringify({ error: event.stalled })}\n\n`;
  return `id: ${event.cursor}\n${event.change ? `data: ${JSON.stringify(event.change)}\n` : ''}\n`;
}

async function* textOf(events: AsyncIterable<FeedEvent>): AsyncGenerator<string> {
  try {
    for await (const event of events) yield show(event);
  } catch (error) {
    const { code, message } = toFailure(error);
    yield `event: error\ndata: ${JSON.stringify({ error: message, status: ERROR_STATUS[code] })}\n\n`;
  }
}

/** Server-sent events, read from the feed only as fast as the client takes them. */
export function sendEvents({ events, stopped }: EventStream, reply: FastifyReply): Readable {
  reply.headers({
    'Content-Type': 'text/event-stream; charset=utf-8',
    'Cache-Control': 'no-cache, no-transform',
    'X-Accel-Buffering': 'no',
    Connection: 'close',
  });
  stopped.addEventListener('abort', () => setTimeout(() => reply.raw.destroy(), FAREWELL_MS).unref());
  return Readable.from(textOf(events), { objectMode: false });
}
