import { request as httpRequest } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { text } from 'node:stream/consumers';
import { checkReply } from './conformance.ts';

export const ADMIN_PASSWORD = 'secret';
export const JWT_SECRET = 'f3b1c07e5a9d4e26b8c1d7a04f6e9b35';
export const AUTH_ON = {
  SHOAL_AUTH_ENABLED: 'true',
  SHOAL_AUTH_JWT_SECRET: JWT_SECRET,
  SHOAL_AUTH_ADMIN_PASSWORD: ADMIN_PASSWORD,
};

/** A caller that sends exactly the headers that it is given. fetch adds a browser's, and drops `Host`. */
export class Client {
  url;
  headers;
  options;

  constructor(url, headers = {}, options = {}) {
    this.url = url;
    this.headers = headers;
    this.options = options;
  }

  with(headers) {
    return new Client(this.url, { ...this.headers, ...headers }, this.options);
  }

  at(url) {
    return new Client(url, this.headers, this.options);
  }

  /** The request, for the caller to write and end, and a promise of its response. */
  open(method, path, headers = {}) {
    const options = { ...this.options, method, headers: { connection: 'keep-alive', ...this.headers, ...headers } };
    const request = (this.url.startsWith('https') ? httpsRequest : httpRequest)(this.url + path, options);
    const response = new Promise((resolve, reject) => request.on('response', resolve).on('error', reject));
    return { request, response };
  }

  /** A body that is not a string or bytes is sent as JSON. */
  async send(method, path, body?) {
    const sent = typeof body === 'object' && !(body instanceof Uint8Array) ? JSON.stringify(body) : body;
    const { request, response } = this.open(method, path, sent ? { 'content-length': Buffer.byteLength(sent) } : {});
    request.end(sent);
    const reply = await readReply(await response);
    if (reply.text && /^application\/json/.test(reply.headers['content-type'] ?? '')) checkReply(method, path, reply);
    return reply;
  }

  /** The body of a reply that must be a success. */
  async ok(method, path, body?) {
    const reply = await this.send(method, path, body);
    if (reply.status >= 300) throw new Error(`${method} ${path} gave ${reply.status}: ${reply.text}`);
    return reply.body;
  }

  /** The status and the error, as one line. */
  async outcome(method, path, body?) {
    const reply = await this.send(method, path, body);
    return `${reply.status} ${reply.body?.error ?? ''}`.trim();
  }

  async login(username, password) {
    const { token } = await this.ok('POST', '/v1/auth/login', { username, password });
    return new Client(this.url, { authorization: `Bearer ${token}` }, this.options);
  }

  /** For an administrator. `rights` are words, such as `read write`; none removes the grant. */
  grant(username, collection, rights) {
    const flags = Object.fromEntries(rights.split(' ').map((right) => [right, true]));
    return this.ok('POST', '/v1/auth/permissions', { username, collection, ...flags });
  }

  /** For an administrator: makes a user, and resolves to its client. */
  async newUser(username, grants = {}) {
    const password = `password of ${username}`;
    await this.ok('POST', '/v1/auth/register', { username, password });
    for (const [collection, rights] of Object.entries(grants)) await this.grant(username, collection, rights);
    return this.login(username, password);
  }

  async newKey(fields = {}) {
    const { key, keyHash } = await this.ok('POST', '/v1/auth/api-key', fields);
    return { key, keyHash, client: new Client(this.url, { 'x-api-key': key }, this.options) };
  }
}

export async function readReply(response) {
  const all = await text(response);
  const isJson = all !== '' && /^application\/json/.test(response.headers['content-type'] ?? '');
  return { status: response.statusCode, headers: response.headers, text: all, body: isJson ? JSON.parse(all) : {} };
}
