import { isPassing, type Answer } from './coordinators.js';
import { ShoalClientError, notShoal, refusalOf } from './errors.js';
import type { ChangeEvent } from './operations.js';
import type { CallOptions } from './options.js';
import { backOff, pause } from './pauses.js';

/** The server writes at least every 15 seconds. */
export const SILENCE_MS = 45_000;

/** Server-sent events as the coordinator writes them: each field once, on one line. One that is cut short is dropped. */
async function* eventsOf(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Map<string, string>> {
  const decoder = new TextDecoder();
  let fields = new Map<string, string>();
  let rest = '';
  for await (const chunk of chunks) {
    const lines = decoder.decode(chunk, { stream: true }).split('\n');
    lines[0] = rest + lines[0];
    rest = lines.pop() ?? '';
    for (const line of lines) {
      const colon = line.indexOf(': ');
      if (colon > 0) fields.set(line.slice(0, colon), line.slice(colon + 2));
      if (line !== '') continue;
      yield fields;
      fields = new Map();
    }
  }
}

async function* changesOf({ body, origin, status, header }: Answer, since: string): AsyncGenerator<ChangeEvent> {
  let cursor = since;
  for await (const fields of eventsOf(body)) {
    const [kind, id, text = ''] = [fields.get('event'), fields.get('id'), fields.get('data')];
    if (kind === 'error') throw refusalOf(origin, { text, status: (JSON.parse(text) as { status: number }).status });
    if (kind === 'stalled') yield { cursor, stalled: (JSON.parse(text) as { error: string }).error };
    if (id === undefined) continue;
    cursor = id;
    yield text ? { cursor, change: JSON.parse(text) as ChangeEvent['change'] } : { cursor };
  }
  if (!header('content-type')?.startsWith('text/event-stream')) throw notShoal(origin, { status });
}

/** Reopens a stream that ends or breaks, from its last cursor. It fails when `open` does, which has its own retries. */
export async function* followChanges(
  open: (since: string) => Promise<Answer>,
  from: string,
  { signal }: CallOptions,
): AsyncGenerator<ChangeEvent> {
  for (let since = from, pauses = 0; ; await pause(backOff(pauses++), signal)) {
    const answer = await open(since);
    try {
      for await (const event of changesOf(answer, since)) {
        signal?.throwIfAborted();
        if (event.cursor !== since) pauses = 0;
        since = event.cursor;
        yield event;
      }
    } catch (error) {
      if (!(error instanceof ShoalClientError && isPassing(error))) throw error;
    }
  }
}
