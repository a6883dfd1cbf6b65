import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { eventually } from './server.ts';

/** A target of webhooks on loopback. `answer` gives each request's status, and may take its time. */
export async function startReceiver(t, answer: (request) => number | Promise<number> = () => 200) {
  const received = [];
  const server = createServer(async (incoming, response) => {
    const raw = await text(incoming).catch(() => undefined);
    if (raw === undefined) return;
    const { method, url, headers, socket } = incoming;
    const [id, port] = [headers['x-shoal-delivery-id'], socket.remotePort];
    const request = { method, url, headers, raw, body: JSON.parse(raw), id, port };
    received.push(request);
    response.writeHead(await answer(request)).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close().closeAllConnections());
  const at = (path) => received.filter(({ url }) => url.split('?')[0] === path);
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    received,
    at,
    awaited: (path, count) => eventually(`${path} has ${count} requests`, () => at(path).length >= count && at(path)),
  };
}
