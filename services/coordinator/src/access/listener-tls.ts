import { X509Certificate } from 'node:crypto';
import { unwatchFile, watchFile } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createSecureContext, type Server, type TLSSocket, type TlsOptions } from 'node:tls';
import { ShoalError, messageOf, type Logger, type Settings } from '@shoal/core';

const RENEWAL_CHECK_MS = 2000;

type TlsSettings = Pick<Settings, 'tlsEnabled' | 'tlsCert' | 'tlsKey' | 'tlsClientCa' | 'tlsClientAuth'>;

/** Options for Node's TLS servers, with the PEM files in memory for a listener that takes its own, as gRPC's does. */
export interface ListenerTls extends TlsOptions {
  cert: Buffer;
  key: Buffer;
  ca: Buffer | undefined;
}

async function readPem(path: string | undefined, variable: string): Promise<Buffer> {
  if (path === undefined) throw new ShoalError('invalid', `SHOAL_TLS_ENABLED needs ${variable}`);
  // The path is left out of the message, in case it is the key itself.
  return readFile(path).catch((error: NodeJS.ErrnoException) => {
    throw new ShoalError('invalid', `cannot read the file that ${variable} names (${error.code})`);
  });
}

function tryUsing(what: string, use: () => unknown): void {
  try {
    use();
  } catch (error) {
    throw new ShoalError('invalid', `cannot use ${what}: ${messageOf(error)}`);
  }
}

/** The TLS of every listener, or undefined while it is off. It rejects files that a handshake would fail on. */
export async function readListenerTls(settings: TlsSettings): Promise<ListenerTls | undefined> {
  const { tlsEnabled, tlsCert, tlsKey, tlsClientCa, tlsClientAuth } = settings;
  if (tlsEnabled === 'off') return undefined;
  const [cert, key] = [await readPem(tlsCert, 'SHOAL_TLS_CERT'), await readPem(tlsKey, 'SHOAL_TLS_KEY')];
  tryUsing('SHOAL_TLS_CERT as a certificate in PEM', () => new X509Certificate(cert));
  tryUsing("SHOAL_TLS_KEY as that certificate's key", () => createSecureContext({ cert, key }));
  const own = { cert, key, minVersion: 'TLSv1.2' } as const;
  if (tlsClientCa === undefined) {
    if (tlsClientAuth === undefined) return { ...own, ca: undefined };
    throw new ShoalError('invalid', 'SHOAL_TLS_CLIENT_AUTH needs SHOAL_TLS_CLIENT_CA');
  }
  const ca = await readPem(tlsClientCa, 'SHOAL_TLS_CLIENT_CA');
  tryUsing('SHOAL_TLS_CLIENT_CA as a certificate in PEM', () => new X509Certificate(ca));
  return { ...own, ca, requestCert: true, rejectUnauthorized: tlsClientAuth !== 'request' };
}

/** For a server made with those options: refuses a client's invalid certificate, and takes up renewed files. */
export function tendTls(server: Server, settings: TlsSettings, logger: Logger): void {
  if (settings.tlsClientAuth === 'request') {
    server.prependListener('secureConnection', (socket: TLSSocket) => {
      if (!socket.authorized && socket.getPeerX509Certificate()) socket.destroy();
    });
  }
  const renew = (): void => {
    readListenerTls(settings)
      .then((tls) => tls && server.setSecureContext(tls))
      .catch((error: unknown) => logger.warn(`the earlier certificate stays in use: ${messageOf(error)}`));
  };
  const paths = [settings.tlsCert, settings.tlsKey, settings.tlsClientCa].filter((path) => path !== undefined);
  // Polling follows the links that Kubernetes and certbot swap, which inotify does not.
  for (const path of paths) watchFile(path, { interval: RENEWAL_CHECK_MS, persistent: false }, renew);
  server.once('close', () => paths.forEach((path) => unwatchFile(path, renew)));
}
