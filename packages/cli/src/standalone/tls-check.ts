import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { connect } from 'node:net';
import { createInterface } from 'node:readline';
import { connect as connectTls } from 'node:tls';
import { type NatsAddress, ShoalError } from '@shoal/core';

const ATTEMPT_MS = 3000;

type Tls = NonNullable<NatsAddress['tls']>;
/** `unknown` covers a server that is not there, and every failure that the NATS client explains by itself. */
type Outcome = 'accepted' | 'unknown' | { refusal: string };

/**
 * Throws if NATS turns our certificate away, or offers no TLS. Under TLS 1.3 that refusal follows the handshake, and the
 * NATS client takes it for a server that is slow to come up.
 */
export async function checkTls({ servers, tls }: NatsAddress): Promise<void> {
  if (!tls) return;
  const outcomes = await Promise.all(servers.map((server) => tryHandshake(server, tls)));
  if (outcomes.includes('accepted')) return;
  for (const [index, outcome] of outcomes.entries()) {
    if (typeof outcome === 'string') continue;
    throw new ShoalError('invalid', `cannot use NATS at ${servers[index]}: ${outcome.refusal}`);
  }
}

async function tryHandshake(server: string, { caFile, certFile, keyFile }: Tls): Promise<Outcome> {
  const { hostname, port } = new URL(`nats://${server}`);
  const host = hostname.replace(/^\[|\]$/g, '');
  const [ca, cert, key] = await Promise.all([caFile, certFile, keyFile].map(async (file) => file && readFile(file)));
  const signal = AbortSignal.timeout(ATTEMPT_MS);
  const socket = connect(Number(port), host).on('error', () => undefined);
  try {
    const [info] = (await once(createInterface({ input: socket }), 'line', { signal })) as [string];
    if (!/"tls_(required|available)":\s*true/.test(info)) return { refusal: 'it offers no TLS' };
    const secure = connectTls({ socket, host, ca, cert, key }).on('error', () => undefined);
    await once(secure, 'secureConnect', { signal });
    await once(secure.end().resume(), 'close', { signal });
    return 'accepted';
  } catch (error) {
    const { code = '', reason } = error as { code?: string; reason?: string };
    if (!/^ERR_SSL_.*ALERT_.*(CERTIFICATE|UNKNOWN_CA)/.test(code)) return 'unknown';
    const refusal = cert ? 'it refuses our certificate' : 'it wants a certificate: give --nats-cert and --nats-key';
    return { refusal: `${refusal} (${reason ?? code})` };
  } finally {
    socket.destroy();
  }
}
