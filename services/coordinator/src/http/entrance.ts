import type { FastifyReply, FastifyRequest } from 'fastify';
import { WebGuard } from '../access/web-guard.js';
import { demand, type AccessRule } from '../operations/access-rules.js';
import { admit, type Call, type Context } from '../operations/operation.js';
import { takesFiles, type Route } from './route.js';

/** A backup changes no data, but it writes a file, and so may any other work of an administrator. */
function effectOf({ needs, changes }: AccessRule): 'public' | 'reads' | 'acts' {
  if (changes || needs === 'admin') return 'acts';
  return needs === 'nothing' ? 'public' : 'reads';
}

/** What happens to a request before its body is read, and what ends it if its caller's rights end first. */
export class Entrance {
  private readonly context: Context;
  private readonly web: WebGuard;

  constructor(context: Context) {
    this.context = context;
    this.web = new WebGuard(context.settings);
  }

  /** For a request that reaches no operation, such as a preflight. */
  checkOrigin(request: FastifyRequest, reply: FastifyReply): void {
    reply.headers(this.web.check(request.raw, 'public'));
  }

  /** Refuses what the headers and the query string are enough to refuse. The operation checks again, with its input. */
  enter(route: Route, request: FastifyRequest, reply: FastifyReply): Promise<Call> {
    // An operation counts its own failures, and never learns of these.
    const observed = { operation: route.operation, protocol: 'http', requestId: request.id };
    return this.check(route, request, reply).catch((error: Error) =>
      this.context.telemetry.observe(observed, () => Promise.reject(error)),
    );
  }

  /**
   * Runs a call that has entered. If its caller loses the right to it, it is refused, or cut off once its reply has
   * begun. A write other than an upload is left to finish: it may be the very change of rights.
   */
  async escort<T>(route: Route, reply: FastifyReply, call: Call, run: (call: Call) => Promise<T>): Promise<T> {
    const { raw } = reply;
    const { gate } = this.context;
    const listeners: (() => void)[] = [];
    let ended = false;
    const leave = (): void => listeners.splice(0).forEach((listener) => listener());
    const onGone = (listener: () => void): void => {
      if (raw.destroyed || ended) listener();
      else if (listeners.push(listener) === 1) raw.once('close', () => raw.writableEnded || leave());
    };
    call.onGone = onGone;
    const running = run(call);
    const mayRunOn = !route.operation.access.changes || takesFiles(route);
    if (!gate.authenticator || !mayRunOn || raw.destroyed) return running;

    let answered = false;
    const revoked = new Promise<never>((_, reject) => {
      const stopWatching = gate.watch(call.caller, (reason) => {
        ended = true;
        leave();
        if (answered) return void raw.destroy();
        reply.header('Connection', 'close');
        reject(reason);
      });
      raw.once('close', stopWatching);
    });
    return Promise.race([running, revoked]).finally(() => (answered = true));
  }

  private async check(route: Route, request: FastifyRequest, reply: FastifyReply): Promise<Call> {
    const { access } = route.operation;
    const { gate, settings, aliases } = this.context;
    const { headers, ip: address = '' } = request;
    reply.headers(this.web.check(request.raw, effectOf(access)));
    const arrival = { address, authorization: headers.authorization, apiKey: headers['x-api-key']?.toString() };
    const call: Call = {
      caller: await gate.identify(arrival, access),
      address,
      mode: settings.apiMode,
      requestId: request.id,
      idempotencyKey: String(headers['idempotency-key'] ?? '') || undefined,
      lastEventId: String(headers['last-event-id'] ?? '') || undefined,
    };
    const { caller } = admit(this.context, access, call);

    const named = takesFiles(route) && (request.query as Record<string, unknown>)[access.field ?? ''];
    if (named && typeof named === 'string' && access.needs !== 'nothing' && access.needs !== 'login') {
      demand(caller, access.needs, aliases.resolve(named));
    }
    if (headers.expect !== undefined && request.raw.httpVersion === '1.1') reply.raw.writeContinue();
    return call;
  }
}
