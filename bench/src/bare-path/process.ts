// One of the bare path's two Node processes. Arguments: `coordinator` or `worker`, and NATS's port.
import Fastify from 'fastify';
import { connect, type NatsConnection } from 'nats';
import { Piscina } from 'piscina';

async function coordinate(nats: NatsConnection): Promise<string> {
  const waiting = new Map<string, (reply: Uint8Array) => void>();
  let requests = 0;
  // Not `nats.request`, whose timer and errors would make the path look slower than it can be.
  nats.subscribe('reply.*', {
    callback(_, { subject, data }) {
      waiting.get(subject)?.(data);
      waiting.delete(subject);
    },
  });
  const server = Fastify();
  server.removeAllContentTypeParsers();
  server.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, done) => done(null, body));
  server.addHook('onRequest', ({ headers }, _reply, done) => {
    headers['content-type'] ??= 'application/json';
    done();
  });
  server.post<{ Body: Buffer }>('/v1/fts', ({ body }, reply) => {
    const subject = `reply.${++requests}`;
    waiting.set(subject, (data) => void reply.type('application/json').send(data));
    nats.publish('search', body, { reply: subject });
  });
  return server.listen({ host: '127.0.0.1', port: 0 });
}

async function work(nats: NatsConnection): Promise<string> {
  const pool = new Piscina<null, string>({
    filename: new URL('./thread.js', import.meta.url).href,
    minThreads: 1,
    maxThreads: 1,
    concurrentTasksPerWorker: 1024,
    atomics: 'disabled',
    recordTiming: false,
  });
  nats.subscribe('search', { callback: (_, message) => void pool.run(null).then((reply) => message.respond(reply)) });
  await nats.flush();
  return 'ready';
}

const [role, port] = process.argv.slice(2);
const nats = await connect({ port: Number(port), waitOnFirstConnect: true, reconnectTimeWait: 50 });
process.send?.(await (role === 'worker' ? work(nats) : coordinate(nats)));
