import { backOff, isPassing, pause, type Answer } from './coordinators.js';
import { ShoalClientError, notShoal, parseJson, refusalOf } from './errors.js';
import type { ChangeEvent } from './operations.js';
import type { CallOptions } from './options.js';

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

async function* changesOf({ body, origin, status, header }: Answer): AsyncGenerator<ChangeEvent> {
  for await (const fields of eventsOf(body)) {
    const [cursor, text] = [fields.get('id'), fields.get('data')];
    if (fields.get('event') === 'error' && text) {
      throw refusalOf(origin, { text, status: (parseJson(text) as { status: number }).status });
    }
    if (cursor !== undefined) yield text ? { cursor, change: JSON.parse(text) as ChangeEvent['change'] } : { cursor };
  }
  if (!header('content-type')?.startsWith('text/event-stream')) throw notShoal(origin, { status });
}

/** Reopens a stream that ends or breaks, from its last cursor. It fails when `open` does, which has its own retries. */
export async function* followChanges(
  open: (since: string | undefined) => Promise<Answer>,
  from: string | undefined,
  { signal }: CallOptions,
): AsyncGenerator<ChangeEvent> {
  for (let since = from, pauses = 0; ; await pause(backOff(pauses++), signal)) {
    const answer = await open(since);
    try {
      for await (const event of changesOf(answer)) {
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
