import { once } from 'node:events';
import { createServer } from 'node:http';
import { messageOf, ShoalError } from '@shoal/core';
import type { Given } from '../given-settings.js';

export type Phase = 'starting' | 'ready' | 'stopping';

/**
 * Serves `/live` and `/ready` until the process ends, if a port is given. They speak of this process alone: restarting
 * it, or sending it no requests, would not mend another.
 */
export async function serveProbes(given: Given, phase: () => Phase): Promise<void> {
  const { healthPort: port, healthHost: host } = given.settings;
  if (port === undefined) {
    if (given.has('healthHost')) throw new ShoalError('invalid', `${given.source('healthHost')} needs --health-port`);
    return;
  }
  const server = createServer(({ url }, response) => {
    const known = url === '/live' || url === '/ready';
    const status = !known ? 404 : url === '/live' || phase() === 'ready' ? 200 : 503;
    response.writeHead(status, { 'content-type': 'application/json' });
    response.end(JSON.stringify(known ? { status: phase() } : { error: 'only /live and /ready are served here' }));
  });
  await once(server.listen(port, host), 'listening').catch((error) => {
    throw new ShoalError('invalid', `${given.source('healthPort')} cannot be used: ${messageOf(error)}`);
  });
  server.unref();
}
