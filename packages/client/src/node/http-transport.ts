import { Agent as HttpAgent, request as httpRequest, type ClientRequest } from 'node:http';
import { Agent as HttpsAgent, request as httpsRequest } from 'node:https';
import { Readable } from 'node:stream';
import type { ClientOptions } from '../options.js';
import { NotSent, chunksOf, counted, type Incoming, type Outgoing, type Transport } from '../transport.js';

/** A machine that is off refuses nothing, and the system would wait for it for minutes. */
const CONNECT_MS = 10_000;
/** A long import is silent, and firewalls forget silent connections. */
const PROBE_MS = 30_000;

function pem(value: string | Uint8Array | undefined): Buffer | undefined {
  return value === undefined ? undefined : Buffer.from(value);
}

function sendBody(request: ClientRequest, { body, onProgress }: Outgoing): void {
  if (typeof body !== 'object') return void request.end(body);
  const chunks = body instanceof Blob ? chunksOf(body.stream()) : body;
  const source = Readable.from(counted(chunks, onProgress), { objectMode: false });
  source.on('error', (error) => request.destroy(error)).pipe(request);
  request.once('close', () => source.destroy());
  // The server may answer before the upload ends, and the rest is then left unsent.
  request.once('response', (response) => {
    if (request.writableEnded) return;
    source.unpipe(request);
    response.once('close', () => request.destroy());
  });
}

/** Node's `fetch` gives up on a reply after five minutes, takes no certificates, and is slow to load. */
export function httpTransport(tls: ClientOptions['tls'] = {}): Transport {
  const identity = { ca: pem(tls.ca), cert: pem(tls.cert), key: pem(tls.key) };
  const agents = { plain: new HttpAgent({ keepAlive: true }), secure: new HttpsAgent({ keepAlive: true }) };

  return (outgoing) =>
    new Promise<Incoming>((resolve, reject) => {
      const { url, method, body, signal, repeatable } = outgoing;
      const isSecure = url.protocol === 'https:';
      const length = typeof body === 'string' ? Buffer.byteLength(body) : body instanceof Blob ? body.size : undefined;
      // With `Connection: close`, a server that answers early would reset the socket, and its answer could be lost.
      const headers = { ...outgoing.headers, connection: 'keep-alive', ...(length && { 'content-length': length }) };
      const agent = repeatable && agents[isSecure ? 'secure' : 'plain'];
      const request = (isSecure ? httpsRequest : httpRequest)(url, { ...identity, method, headers, agent, signal });

      let connected = false;
      const timer = setTimeout(() => request.destroy(new Error(`no connection in ${CONNECT_MS} ms`)), CONNECT_MS);
      request.once('close', () => clearTimeout(timer));
      request.on('error', (error) => reject(connected ? error : new NotSent(error.message, { cause: error })));
      request.once('socket', (socket) => {
        const begin = (): void => {
          connected = true;
          clearTimeout(timer);
          socket.setKeepAlive(true, PROBE_MS);
          sendBody(request, outgoing);
        };
        if (request.reusedSocket) begin();
        else socket.once(isSecure ? 'secureConnect' : 'connect', begin);
      });
      request.once('response', (response) => {
        // A stream that nobody reads yet must not end the process. Its reader still gets the error.
        response.on('error', () => undefined);
        if (!repeatable) response.once('close', () => request.destroy());
        const header = (name: string): string | undefined => response.headers[name]?.toString();
        resolve({ status: response.statusCode ?? 0, header, body: response });
      });
    });
}
