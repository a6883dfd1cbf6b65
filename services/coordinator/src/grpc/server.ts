import { once } from 'node:events';
import { createServer, type AddressInfo, type Server as NetServer, type Socket } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { Server, ServerCredentials, status, type ServerDuplexStream, type ServiceDefinition } from '@grpc/grpc-js';
import { ReflectionService } from '@grpc/reflection';
import { LIMITS } from '@shoal/core';
import { readListenerTls, tendTls } from '../access/listener-tls.js';
import type { Context } from '../context.js';
import type { Binding } from '../listeners/binding.js';
import type { ProtocolServer } from '../listeners/protocol-server.js';
import { Calls } from './calls.js';
import { Health } from './health.js';
import { readProtoFile, type ProtoFile } from './proto-file.js';
import { RPCS } from './rpcs.js';

const STREAMS_PER_CONNECTION = 1024;
/** For the last replies to leave. Tools keep a stream of reflection open for as long as they run. */
const LINGER_MS = 1000;

type Stream = ServerDuplexStream<Buffer, Buffer>;

function addService(server: Server, calls: Calls, { methods }: ProtoFile, rpcs: Map<string, Binding>): void {
  const unchanged = (bytes: Buffer): Buffer => bytes;
  for (const method of methods) {
    const binding = rpcs.get(method.name);
    const take = (stream: Stream): void => {
      if (binding) calls.take(stream, method, binding);
      else stream.emit('error', { code: status.UNIMPLEMENTED, details: `Shoal does not implement ${method.name}` });
    };
    server.register(method.path, take, unchanged, unchanged, 'bidi');
  }
}

/** The library answers as fast as it is asked, so a client that does not read is made to wait here. */
function addReflection(server: Server, files: ProtoFile[]): void {
  const fileDescriptorProtos = files.map(({ descriptor }) => Buffer.from(descriptor));
  const definition = { files: { fileDescriptorProtos } } as unknown as ConstructorParameters<
    typeof ReflectionService
  >[0];
  const addPaced = (service: ServiceDefinition, inner: { ServerReflectionInfo(stream: Stream): void }): void => {
    server.addService(service, {
      ServerReflectionInfo(stream: Stream) {
        inner.ServerReflectionInfo(stream);
        stream.on('data', () => stream.writableNeedDrain && stream.pause()).on('drain', () => stream.resume());
      },
    });
  };
  new ReflectionService(definition).addToServer({ addService: addPaced });
}

/** The sockets are our own, so that TLS, its renewal and a port in use are the same as for HTTP. */
async function createListener({ settings, logger }: Context, take: (socket: Socket) => void): Promise<NetServer> {
  const tls = await readListenerTls(settings);
  const options = { noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 };
  if (!tls) return createServer(options, take);
  const listener = createTlsServer({ ...tls, ...options, ALPNProtocols: ['h2'] }, (socket) => {
    if (!socket.destroyed) take(socket);
  });
  tendTls(listener, settings, logger);
  return listener;
}

/** gRPC over the operations: it reads messages and writes them, and decides nothing. */
export async function createGrpcServer(context: Context): Promise<ProtocolServer> {
  const files = await Promise.all([
    readProtoFile('mddb.proto'),
    readProtoFile('health.proto', 'grpc/health/v1/health.proto'),
  ]);
  const [ofMddb, ofHealth] = files;
  const server = new Server({
    'grpc.max_receive_message_length': LIMITS.bodyBytes,
    'grpc.max_concurrent_streams': STREAMS_PER_CONNECTION,
    'grpc.enable_channelz': 0,
  });
  const calls = new Calls(context);
  const health = new Health(ofMddb.serviceName);
  addService(server, calls, ofMddb, RPCS);
  addService(server, calls, ofHealth, health.rpcs);
  addReflection(server, files);
  for (const { operation } of health.rpcs.values()) context.telemetry.name(operation, ofHealth.serviceName);

  const connections = server.createConnectionInjector(ServerCredentials.createInsecure());
  const listener = await createListener(context, (socket) => connections.injectConnection(socket));
  const sockets = new Set<Socket>();
  listener.on('connection', (socket) => sockets.add(socket.once('close', () => sockets.delete(socket))));

  return {
    endpoints: ofMddb.methods.flatMap(({ name, path }) => {
      const operation = RPCS.get(name)?.operation;
      return operation ? [{ names: { name, path }, operation }] : [];
    }),
    async listen({ host, port }) {
      await once(listener.listen(port, host), 'listening');
      return (listener.address() as AddressInfo).port;
    },
    async close() {
      const closed = new Promise((resolve) => listener.close(resolve));
      health.stop();
      server.tryShutdown(() => {});
      await calls.close();
      const linger = setTimeout(() => sockets.forEach((socket) => socket.destroy()), LINGER_MS);
      await closed;
      clearTimeout(linger);
    },
  };
}
