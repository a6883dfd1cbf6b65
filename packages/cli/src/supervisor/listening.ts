import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { listenRefusal, messageOf, ShoalError, type Protocol } from '@shoal/core';

/** Listens for a moment, so that a wrong address is refused before the slow part of a start. */
export async function tryListening(
  host: string,
  port: number,
  protocol: Protocol = 'http',
): Promise<{ loopback: boolean }> {
  const server = createServer((socket) => socket.destroy());
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    throw new ShoalError('invalid', listenRefusal(error, { protocol, host, port }) ?? messageOf(error), {
      cause: error,
    });
  }
  const { address } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return { loopback: /^(::1$|(::ffff:)?127\.)/.test(address) };
}
