import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { messageOf, ShoalError } from '@shoal/core';

/** One line for an error of `listen`, or undefined for any other error. */
export function listenRefusal(error: unknown, host: string, port: number): string | undefined {
  const { code, syscall } = error as NodeJS.ErrnoException;
  if (code === 'EADDRINUSE') {
    return `port ${port} on ${host} is already in use: stop what holds it, or choose another with --port`;
  }
  if (syscall !== 'listen' && syscall !== 'getaddrinfo') return undefined;
  if (code === 'EACCES') return `port ${port} may not be used by this user: choose one above 1023 with --port`;
  return `cannot listen on ${JSON.stringify(host)} (${code}): give --host a name or an address of this machine`;
}

/** Listens for a moment, so that a wrong address is refused before the slow part of a start. */
export async function tryListening(host: string, port: number): Promise<{ loopback: boolean }> {
  const server = createServer((socket) => socket.destroy());
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    throw new ShoalError('invalid', listenRefusal(error, host, port) ?? messageOf(error), { cause: error });
  }
  const { address } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return { loopback: /^(::1$|(::ffff:)?127\.)/.test(address) };
}
