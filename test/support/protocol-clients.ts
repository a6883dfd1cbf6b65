import { join } from 'node:path';
import { Client as GrpcBase, Metadata, credentials, status } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { Client as McpClient } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { shoal } from './server.ts';
import { repository } from './test-data.ts';

export const ALL_PROTOCOLS = { SHOAL_GRPC_ENABLED: 'on', SHOAL_MCP_ENABLED: 'on' };

const protos = ['mddb.proto', 'health.proto'].map((name) => join(repository, 'services/coordinator/proto', name));
const definitions = loadSync(protos, { keepCase: true, longs: Number, defaults: true });
export const METHODS = { ...definitions['mddb.MDDB'], ...definitions['grpc.health.v1.Health'] };

export function embeddingBy(standIn) {
  return {
    SHOAL_EMBEDDING_PROVIDER: 'ollama',
    SHOAL_EMBEDDING_API_URL: standIn.url('ollama'),
    SHOAL_EMBEDDING_MODEL: 'all-minilm',
    SHOAL_EMBEDDING_DIMENSIONS: '128',
  };
}

/** `{ tag: ['a'] }` as gRPC has it. */
export function metaValues(meta) {
  return Object.fromEntries(Object.entries(meta).map(([key, values]) => [key, { values }]));
}

/** A gRPC client that is made from the .proto files, and shares no code with the server. */
export class Grpc {
  channel;
  headers;

  constructor(channel, headers = {}) {
    this.channel = channel;
    this.headers = headers;
  }

  static at(t, address, secured = credentials.createInsecure()) {
    const channel = new GrpcBase(address, secured, {
      'grpc.enable_http_proxy': 0,
      'grpc.use_local_subchannel_pool': 1,
    });
    t.teardown(() => channel.close());
    return new Grpc(channel);
  }

  with(headers) {
    return new Grpc(this.channel, { ...this.headers, ...headers });
  }

  /** The stream of replies. A request may be given as bytes. */
  open(method, request = {}) {
    const { path, requestSerialize, responseDeserialize } = METHODS[method] ?? method;
    const serialize = (message) => (Buffer.isBuffer(message) ? message : requestSerialize(message));
    const metadata = Metadata.fromHttp2Headers(this.headers);
    return this.channel.makeServerStreamRequest(path, serialize, responseDeserialize, request, metadata);
  }

  /** It never rejects. `code` is the name of the status. */
  async call(method, request?) {
    const stream = this.open(method, request).on('error', () => {});
    const replies = [];
    stream.on('data', (reply) => replies.push(reply));
    const ended = new Promise((resolve) => stream.on('end', resolve));
    const { code, details, metadata } = await new Promise((resolve) => stream.on('status', resolve));
    if (code === status.OK) await ended;
    return { code: status[code], details, trailers: metadata.getMap(), replies };
  }

  /** The reply of a unary call that must succeed. */
  ok(method, request = {}) {
    const { path, requestSerialize, responseDeserialize } = METHODS[method] ?? method;
    const metadata = Metadata.fromHttp2Headers(this.headers);
    return new Promise((resolve, reject) => {
      const done = (error, reply) => (error ? reject(error) : resolve(reply));
      this.channel.makeUnaryRequest(path, requestSerialize, responseDeserialize, request, metadata, done);
    });
  }
}

/** The SDK's client. */
export class Mcp {
  client = new McpClient({ name: 'test', version: '1' });

  static async over(t, transport) {
    const mcp = new Mcp();
    t.teardown(() => mcp.client.close());
    await mcp.client.connect(transport);
    return mcp;
  }

  static overHttp(t, address, headers = {}) {
    return Mcp.over(
      t,
      new StreamableHTTPClientTransport(new URL(`http://${address}/mcp`), { requestInit: { headers } }),
    );
  }

  static overStdio(t, server, env = {}) {
    return Mcp.over(
      t,
      new StdioClientTransport({ command: process.execPath, args: [shoal, 'mcp', '-s', server], env }),
    );
  }

  /** `code` is that of a failure. */
  async call(name, given = {}) {
    const { content, isError, _meta } = await this.client.callTool({ name, arguments: given });
    return { code: isError ? _meta['shoal/code'] : undefined, text: content[0].text };
  }

  async ok(name, given?) {
    const { code, text } = await this.call(name, given);
    if (code) throw Object.assign(new Error(text), { code });
    return JSON.parse(text);
  }
}
