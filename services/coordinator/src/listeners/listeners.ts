import { PROTOCOL_NAMES, ShoalError, listenRefusal, placesOf, type Protocol, type Settings } from '@shoal/core';
import type { Context } from '../context.js';
import { httpEndpoints } from '../http/routes/index.js';
import { createHttpServer } from '../http/server.js';
import { Uploads } from '../http/uploads.js';
import { overFastify, type ProtocolServer } from './protocol-server.js';

/** A protocol's libraries are loaded only when it is on. */
const SERVERS: Record<Protocol, (context: Context) => Promise<ProtocolServer>> = {
  http: async (context) => overFastify(await createHttpServer(context), httpEndpoints(context.settings)),
  grpc: async (context) => (await import('../grpc/server.js')).createGrpcServer(context),
  mcp: async (context) => (await import('../mcp/server.js')).createMcpServer(context),
};

export interface Listeners {
  /** Of HTTP, or without it of the first protocol that is on. */
  url: string;
  /** The ports in use, as settings that would give the same ones again. */
  ports: Partial<Pick<Settings, 'port' | 'grpcPort' | 'mcpPort'>>;
  close(): Promise<void>;
}

function urlOf(protocol: Protocol, address: string, { tlsEnabled }: Settings): string {
  const scheme = `${protocol === 'grpc' ? 'grpc' : 'http'}${tlsEnabled === 'on' ? 's' : ''}`;
  return `${scheme}://${address}${protocol === 'mcp' ? '/mcp' : ''}`;
}

/** Starts every protocol that is on, and enters each in `context.listeners`. */
export async function openListeners(context: Context): Promise<Listeners> {
  const { settings, telemetry, logger } = context;
  // An operation's metrics go by its route, whichever protocol calls it.
  for (const { names, operation } of httpEndpoints(settings))
    telemetry.name(operation, `${names.method} ${names.path}`);
  // Exports use the folder that HTTP would otherwise prepare for its uploads.
  if (settings.httpEnabled === 'off') await Uploads.open(context.spoolFolder);
  const servers: ProtocolServer[] = [];
  const close = async (): Promise<void> => void (await Promise.all(servers.map((server) => server.close())));
  const listeners: Listeners = { url: '', ports: {}, close };

  try {
    const places = placesOf(settings);
    for (const { protocol } of places) servers.push(await SERVERS[protocol](context));
    // A default port must not take one that another protocol was given.
    const given = [...places.entries()].sort(([, a], [, b]) => Number(a.optional) - Number(b.optional));
    for (const [at, place] of given) {
      const { protocol, host } = place;
      const { endpoints } = servers[at];
      const port = await servers[at].listen(place).catch((error: NodeJS.ErrnoException) => {
        const refusal = listenRefusal(error, place);
        if (refusal === undefined) throw error;
        if (!place.optional || error.code !== 'EADDRINUSE') throw new ShoalError('invalid', refusal);
        logger.warn(`going on without ${PROTOCOL_NAMES[protocol]}, since ${refusal}`);
      });
      if (port === undefined) continue;
      const address = `${host.includes(':') ? `[${host}]` : host}:${port}`;
      for (const { names, operation } of endpoints) telemetry.name(operation, names.name);
      context.listeners.set(protocol, { address, endpoints });
      listeners.ports[protocol === 'http' ? 'port' : (`${protocol}Port` as const)] = port;
      const url = urlOf(protocol, address, settings);
      if (at === 0) listeners.url = url;
      else logger.info(`${PROTOCOL_NAMES[protocol]} is at ${url}`);
    }
    return listeners;
  } catch (error) {
    await close();
    throw error;
  }
}
