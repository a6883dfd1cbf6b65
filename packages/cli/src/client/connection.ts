import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { ClientRequest, IncomingMessage } from 'node:http';
import { ShoalClient, ShoalClientError } from '@shoal/client';
import { ShoalError, messageOf } from '@shoal/core';
import { note } from '../terminal.js';
import type { Identity } from './identity.js';

/** Enough for a moment's refusal, and few enough that a failure is told within a second. */
const RETRIES = 2;

/** For a long import, which a restart or a rate limit should not end: about a minute in all. */
export const PATIENT_RETRIES = 12;

export interface Connection extends Identity {
  url: string[];
}

/** An address as `--server` takes it, for connections that the client does not make. */
export function urlOf(address: string): URL {
  const url = /^[a-z][a-z\d+.-]*:\/\//i.test(address) ? address : `http://${address}`;
  if (/^https?:/i.test(url) && URL.canParse(url)) return new URL(url);
  throw new ShoalError('invalid', `the server must be an http or https URL, not ${JSON.stringify(address)}`);
}

/** Without a time-out: the server bounds its own work, and whoever runs a command can end it. */
export function connect(connection: Connection, retries = RETRIES): ShoalClient {
  return new ShoalClient({ ...connection, retries, timeoutMs: 0 });
}

function adviceFor({ code, message, cause }: ShoalClientError): string | undefined {
  const { code: reason = '' } = Object(cause) as { code?: string };
  if (reason === 'ECONNREFUSED') {
    return 'start one with `shoal serve` (`npm start` in a clone), or name another with --server';
  }
  if (/SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)/.test(reason)) return 'name its authority in SHOAL_SERVER_CA';
  if (message === 'missing authentication') return 'give --api-key, or --token from `shoal login`';
  return code === 'unexpected' ? 'check --server' : undefined;
}

/** The error's message, with what to do about a failed request that is among its causes. */
export function explain(error: unknown): string {
  let cause = error;
  while (cause instanceof Error && !(cause instanceof ShoalClientError)) cause = cause.cause;
  if (!(cause instanceof ShoalClientError)) return messageOf(error);
  const advice = adviceFor(cause);
  return advice ? messageOf(error).replace(cause.message, (words) => `${words}: ${advice}`) : messageOf(error);
}

/** Whether another coordinator might do what this one did not. */
export function isUnavailable(error: unknown): boolean {
  return error instanceof ShoalClientError && (error.code === 'unavailable' || error.code === 'unreachable');
}

/** Notes each exchange, retries included, until the function that it returns is called. Secrets are in none of it. */
export function traceRequests(): () => void {
  const sentAt = new WeakMap<ClientRequest, number>();
  const onRequest = (message: unknown): void => {
    const { request } = message as { request: ClientRequest };
    sentAt.set(request, performance.now());
    note(`> ${request.method} ${request.protocol}//${String(request.getHeader('host'))}${request.path}`);
  };
  const onResponse = (message: unknown): void => {
    const { request, response } = message as { request: ClientRequest; response: IncomingMessage };
    const ms = Math.round(performance.now() - (sentAt.get(request) ?? performance.now()));
    const id = response.headers['x-request-id'];
    note(`< ${response.statusCode} in ${ms} ms${id ? `, request ${String(id)}` : ''}`);
  };
  subscribe('http.client.request.start', onRequest);
  subscribe('http.client.response.finish', onResponse);
  return () => {
    unsubscribe('http.client.request.start', onRequest);
    unsubscribe('http.client.response.finish', onResponse);
  };
}
