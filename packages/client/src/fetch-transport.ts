import { NotSent, Unreadable, chunksOf, counted, type Incoming, type Outgoing, type Transport } from './transport.js';

/** What is used of a browser's XMLHttpRequest. */
interface Xhr {
  status: number;
  responseText: string;
  upload: { onprogress: (event: { loaded: number }) => void };
  onloadend: () => void;
  open(method: string, url: string): void;
  setRequestHeader(name: string, value: string): void;
  getResponseHeader(name: string): string | null;
  send(body: Blob): void;
  abort(): void;
}

/** `fetch` tells nothing of an upload's progress. */
function upload(xhr: Xhr, { url, method, headers, signal, onProgress }: Outgoing, body: Blob): Promise<Incoming> {
  return new Promise((resolve, reject) => {
    xhr.open(method, url.href);
    for (const [name, value] of Object.entries(headers)) xhr.setRequestHeader(name, value);
    xhr.upload.onprogress = ({ loaded }) => onProgress?.(loaded);
    xhr.onloadend = () => {
      if (xhr.status === 0) return reject(new Error('the upload broke off'));
      const header = (name: string): string | undefined => xhr.getResponseHeader(name) ?? undefined;
      resolve({ status: xhr.status, header, body: chunksOf(new Blob([xhr.responseText]).stream()) });
    };
    signal.addEventListener('abort', () => xhr.abort());
    xhr.send(body);
  });
}

function streamOf(chunks: AsyncGenerator<Uint8Array>): ReadableStream<Uint8Array> {
  return new ReadableStream({
    async pull(controller) {
      const next = await chunks.next();
      if (next.done) controller.close();
      else controller.enqueue(next.value);
    },
    cancel: async () => void (await chunks.return(undefined)),
  });
}

export function fetchTransport(given: typeof fetch | undefined): Transport {
  const { XMLHttpRequest } = globalThis as { XMLHttpRequest?: new () => unknown };
  return async (request) => {
    const { url, method, headers, body, signal, onProgress } = request;
    if (!given && XMLHttpRequest && onProgress && body instanceof Blob) {
      return upload(new XMLHttpRequest() as Xhr, request, body);
    }
    const isWhole = body === undefined || typeof body === 'string' || body instanceof Blob;
    const content = isWhole ? { body } : { body: streamOf(counted(body, onProgress)), duplex: 'half' as const };
    try {
      // A redirect would take the API key to wherever it points.
      const reply = await (given ?? fetch)(url, { method, headers, signal, redirect: 'manual', ...content });
      if (body instanceof Blob) onProgress?.(body.size);
      const header = (name: string): string | undefined => reply.headers.get(name) ?? undefined;
      return { status: reply.status, header, body: chunksOf(reply.body) };
    } catch (error) {
      // Browsers do not say how far a request got.
      const { cause } = Object(error) as { cause?: { code?: string } };
      if (cause instanceof Unreadable) throw cause;
      throw isWhole && cause?.code === 'ECONNREFUSED' ? new NotSent(cause.code, { cause }) : error;
    }
  };
}
