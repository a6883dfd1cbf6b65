import { BulkWriter, type BulkOptions } from './bulk-writer.js';
import { SILENCE_MS, followChanges } from './change-stream.js';
import { Coordinators, type Answer, type Sending } from './coordinators.js';
import { encodeRequest } from './encode-request.js';
import { ShoalClientError, notShoal, parseJson } from './errors.js';
import { fetchTransport } from './fetch-transport.js';
import { ROUTES } from './generated/routes.js';
import type { Arguments, Methods, OperationName, Replies, Requests, WholeName } from './operations.js';
import type { CallOptions, ClientOptions } from './options.js';
import { NEXT_PAGE, type PagedName } from './pages.js';
import type { Transport } from './transport.js';

function valueOf(name: WholeName, { status, text, header, origin }: Answer): unknown {
  if (status === 204) return undefined;
  if (name === 'metrics') return text;
  const value = parseJson(text);
  if (typeof value !== 'object') throw notShoal(origin, { status, text });
  if (name !== 'listDocuments') return value;
  const missingShards = header('x-missing-shards')?.split(',').map(decodeURIComponent) ?? [];
  return { documents: value, total: Number(header('x-total-count')), missingShards };
}

/** Gives the class below a method for each operation. */
const Operations = class {} as new () => Methods;
for (const name of Object.keys(ROUTES) as WholeName[]) {
  async function value(this: ShoalClient, ...args: Arguments<WholeName>): Promise<unknown> {
    return (await this.raw(name, ...args)).value;
  }
  Object.defineProperty(Operations.prototype, name, { value, writable: true, configurable: true });
}

/** A Shoal cluster. It holds nothing that needs closing. */
export class ShoalClient extends Operations {
  readonly #coordinators: Coordinators;

  constructor(options: ClientOptions = {}) {
    super();
    const transport = options.fetch ? portableTransport(options) : this.defaultTransport(options);
    this.#coordinators = new Coordinators(options, transport);
  }

  /** Calls an operation, and gives the reply's status and unchanged text beside its value. */
  async raw<Name extends WholeName>(
    name: Name,
    ...[request, options]: Arguments<Name>
  ): Promise<{ status: number; text: string; value: Replies[Name] }> {
    const answer = await this.#send(name, request ?? {}, options ?? {});
    return { status: answer.status, text: answer.text, value: valueOf(name, answer) as Replies[Name] };
  }

  /** Each page of a search or a list, from the one that `request` names to the last. */
  async *pages<Name extends PagedName>(
    name: Name,
    request: Requests[Name],
    options: CallOptions = {},
  ): AsyncIterableIterator<Replies[Name]> {
    for (let turn: object | undefined = {}; turn;) {
      const asked: Requests[Name] = { ...request, ...turn };
      const page = valueOf(name, await this.#send(name, asked, options)) as Replies[Name];
      turn = NEXT_PAGE[name](page, asked);
      yield page;
    }
  }

  /** Streams a collection's documents as NDJSON or as a ZIP archive. */
  async exportDocuments(
    request: Requests['exportDocuments'],
    options?: CallOptions,
  ): Promise<Replies['exportDocuments']> {
    return (await this.#send('exportDocuments', request, { ...options, streamed: true })).body;
  }

  /** A collection's changes as they happen, without end. A broken stream goes on where it was, on any coordinator. */
  streamChanges(request: Requests['streamChanges'], options: CallOptions = {}): Replies['streamChanges'] {
    const open = (since: string): Promise<Answer> =>
      this.#send('streamChanges', { ...request, since }, { ...options, streamed: true, silenceMs: SILENCE_MS });
    return followChanges(open, request.since ?? '', options);
  }

  bulkWriter(options: BulkOptions): BulkWriter {
    const { collection, signal } = options;
    return new BulkWriter(async (documents) => {
      const body = `{"collection":${JSON.stringify(collection ?? '')},"documents":[${documents.join(',')}]}`;
      const request = { ...encodeRequest(ROUTES.addBatch, {}), body };
      const answer = await this.#coordinators.send(ROUTES.addBatch, request, { signal });
      return valueOf('addBatch', answer) as Replies['addBatch'];
    }, options);
  }

  /** @internal */
  protected defaultTransport(options: ClientOptions): Transport {
    return portableTransport(options);
  }

  async #send(name: OperationName, request: object, options: Sending): Promise<Answer> {
    if (!Object.hasOwn(ROUTES, name)) throw new ShoalClientError('invalid', `no such operation: ${name}`);
    const { timeoutMs } = request as { timeoutMs?: unknown };
    const grantedMs = typeof timeoutMs === 'number' && timeoutMs > 0 ? timeoutMs : 0;
    return this.#coordinators.send(ROUTES[name], encodeRequest(ROUTES[name], request), { ...options, grantedMs });
  }
}

function portableTransport({ tls = {}, fetch }: ClientOptions): Transport {
  if (Object.values(tls).some(Boolean)) throw new ShoalClientError('invalid', 'tls needs Node, and no fetch option');
  return fetchTransport(fetch);
}
