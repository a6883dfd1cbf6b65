import { Metadata, status, type ServerDuplexStream } from '@grpc/grpc-js';
import { LIMITS, ShoalError, pastLimit, requestIdFrom } from '@shoal/core';
import { TooManyRequests } from '../access/allowance.js';
import { countRefusal, type Binding, type Fields } from '../listeners/binding.js';
import { Departure, escort } from '../listeners/escort.js';
import { admit, type Call, type Context } from '../operations/operation.js';
import { decodeRequest, encodeResponse } from './messages.js';
import type { ProtoFile } from './proto-file.js';
import { shortened, statusOf } from './statuses.js';

/** As for JSON bodies: calls under way may hold this many of the largest message, and a small one always passes. */
const MESSAGES_AT_ONCE = 4;
const SMALL_BYTES = 64 * 1024;
/** Parts of an output that no message has a field for, and that a caller should still learn of. */
const NOTICES = { warnings: 'x-warnings', missingShards: 'x-missing-shards', truncated: 'x-truncated' };

type Stream = ServerDuplexStream<Buffer, Buffer>;
type Method = ProtoFile['methods'][number];

function header({ metadata }: Stream, name: string): string | undefined {
  return metadata.get(name).at(0)?.toString() || undefined;
}

function gone(): ShoalError {
  return new ShoalError('unavailable', 'the caller has gone');
}

function receive(stream: Stream, departure: Departure): Promise<Buffer> {
  let timer: NodeJS.Timeout | undefined;
  return new Promise<Buffer>((resolve, reject) => {
    const late = `the message has not come within the limit of ${LIMITS.bodyPauseMs} ms (bodyPauseMs)`;
    timer = setTimeout(() => reject(new ShoalError('invalid', late)), LIMITS.bodyPauseMs);
    departure.onGone(() => reject(gone()));
    stream.once('end', () => reject(new ShoalError('invalid', 'the call has no message')));
    // Whatever follows the first message flows past unread.
    stream.on('data', resolve);
  }).finally(() => clearTimeout(timer));
}

/** Holds one message back at a time, so that a slow reader slows the source. */
async function sendAll(
  stream: Stream,
  { response }: Method,
  all: AsyncIterable<unknown>,
  departure: Departure,
): Promise<void> {
  let wake = (): void => {};
  departure.onGone(() => wake());
  for await (const fields of all) {
    if (departure.happened) return;
    await new Promise<void>((resolve) => {
      wake = resolve;
      stream.write(encodeResponse(response, fields), () => resolve());
    });
  }
}

/** Answers calls. Each is taken as a two-way stream, which is the same on the wire, to learn its caller before its bytes. */
export class Calls {
  private readonly context: Context;
  private readonly running: Set<Promise<void>> = new Set();
  private heldBytes: number = 0;
  private closing: boolean = false;

  constructor(context: Context) {
    this.context = context;
  }

  take(stream: Stream, method: Method, binding: Binding): void {
    const answering = this.answer(stream, method, binding).finally(() => this.running.delete(answering));
    this.running.add(answering);
  }

  /** Refuses new calls, and waits for the others. */
  async close(): Promise<void> {
    this.closing = true;
    await Promise.all(this.running);
  }

  private async answer(stream: Stream, method: Method, binding: Binding): Promise<void> {
    const { context } = this;
    const departure = new Departure();
    stream.once('cancelled', departure.leave);
    const call: Call = {
      caller: undefined,
      protocol: 'grpc',
      address: stream.getPeer().replace(/^\[?(.*?)\]?:\d+$/, '$1'),
      mode: context.settings.grpcMode,
      requestId: requestIdFrom(header(stream, 'x-request-id')),
      idempotencyKey: header(stream, 'idempotency-key'),
      onGone: departure.onGone,
    };
    const trailers = new Metadata();
    trailers.set('x-request-id', call.requestId ?? '');
    const share = { bytes: 0 };
    try {
      const fields = await this.enter(stream, method, binding, { call, departure, share }).catch((error: unknown) =>
        countRefusal({ context, call }, binding.operation, error),
      );
      await escort(context.gate, { access: binding.operation.access, caller: call.caller, departure }, async () => {
        const output = (await binding.run(fields, { context, call })) as Fields | AsyncIterable<unknown>;
        if (Symbol.asyncIterator in output) return sendAll(stream, method, output, departure);
        for (const [field, name] of Object.entries(NOTICES)) {
          const notices = (output[field] ?? []) as string[];
          if (notices.length > 0) trailers.set(name, encodeURIComponent(shortened(notices.join('\n'))));
        }
        if (!departure.happened) stream.write(encodeResponse(method.response, output));
      });
      stream.end(trailers);
    } catch (error) {
      const failure = statusOf(error);
      if (failure.code === status.INTERNAL) {
        const line = `${method.path} failed: ${(error as Error).stack}`;
        context.logger.error(line, { requestId: call.requestId });
      }
      if (error instanceof TooManyRequests) trailers.set('retry-after', String(error.retryAfterSeconds));
      stream.emit('error', { ...failure, metadata: trailers });
    } finally {
      this.heldBytes -= share.bytes;
    }
  }

  /** Gives `call` its caller, and resolves to the request. */
  private async enter(
    stream: Stream,
    { request }: Method,
    { operation: { access } }: Binding,
    { call, departure, share }: { call: Call; departure: Departure; share: { bytes: number } },
  ): Promise<Fields> {
    if (this.closing) throw new ShoalError('unavailable', 'the server is stopping');
    const { address = '' } = call;
    const arrival = { address, authorization: header(stream, 'authorization'), apiKey: header(stream, 'x-api-key') };
    call.caller = await this.context.gate.identify(arrival, access);
    admit(this.context, access, call);

    const bytes = await receive(stream, departure);
    const limit = access.needs === 'nothing' ? 'publicBodyBytes' : 'bodyBytes';
    if (bytes.length > LIMITS[limit]) throw new ShoalError('tooLarge', pastLimit('the message', bytes.length, limit));
    this.heldBytes += share.bytes = bytes.length;
    if (bytes.length > SMALL_BYTES && this.heldBytes > MESSAGES_AT_ONCE * LIMITS.bodyBytes) {
      throw new ShoalError('overloaded', 'too many large requests are under way (bodyBytes)');
    }
    return decodeRequest(request, bytes);
  }
}
