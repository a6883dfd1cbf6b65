/** Text and a Blob can be sent again. Chunks can be read only once. */
export type Body = string | Blob | AsyncIterable<Uint8Array>;

export interface Outgoing {
  url: URL;
  method: string;
  headers: Record<string, string>;
  body?: Body;
  signal: AbortSignal;
  /** False if it cannot be sent again, and so should not risk a kept connection that the server is just closing. */
  repeatable: boolean;
  onProgress?: (sentBytes: number) => void;
}

export interface Incoming {
  status: number;
  header: (name: string) => string | undefined;
  /** Throws if the reply is cut short. Leaving it early closes the connection. */
  body: AsyncIterable<Uint8Array>;
}

/** Resolves once the headers have come. Rejects with a NotSent only if the server cannot have had the request. */
export type Transport = (request: Outgoing) => Promise<Incoming>;

/** No connection was made, and none of the body was read. */
export class NotSent extends Error {}

/** The caller's own file or stream failed, which is no fault of the connection. */
export class Unreadable extends Error {}

/** Not every browser can iterate over a stream. */
export async function* chunksOf(stream: ReadableStream<Uint8Array> | null): AsyncGenerator<Uint8Array> {
  if (!stream) return;
  const reader = stream.getReader();
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
  } finally {
    await reader.cancel().catch(() => undefined);
  }
}

export async function* counted(
  chunks: AsyncIterable<Uint8Array>,
  onProgress: Outgoing['onProgress'],
): AsyncGenerator<Uint8Array> {
  let sent = 0;
  try {
    for await (const chunk of chunks) {
      yield chunk;
      sent += chunk.length;
      onProgress?.(sent);
    }
  } catch (cause) {
    throw new Unreadable('the upload could not be read', { cause });
  }
}

export async function textOf(chunks: AsyncIterable<Uint8Array>): Promise<string> {
  const decoder = new TextDecoder();
  let text = '';
  for await (const chunk of chunks) text += decoder.decode(chunk, { stream: true });
  return text + decoder.decode();
}
