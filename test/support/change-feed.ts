import { once } from 'node:events';
import { get } from 'node:http';

/** Keeps a copy of a collection from its change feed alone. */
export class Follower {
  /** By id. */
  documents = new Map();
  cursor = '';

  constructor(
    readonly server,
    readonly collection,
  ) {}

  request(limit = 100) {
    return this.server.request(`/v1/changes?collection=${this.collection}&since=${this.cursor}&limit=${limit}`);
  }

  /** Reads one page, and resolves to it. */
  async step(limit?) {
    const { status, body } = await this.request(limit);
    if (status !== 200) throw new Error(`/v1/changes gave ${status}: ${body.error}`);
    for (const { type, id, document } of body.changes) {
      if (type === 'put') this.documents.set(id, document);
      else this.documents.delete(id);
    }
    this.cursor = body.cursor;
    return body;
  }

  /** Resolves to the changes that it read, each as `+key` or `-key`. */
  async catchUp(limit?) {
    const read = [];
    for (let more = true; more;) {
      const { changes, hasMore } = await this.step(limit);
      read.push(...changes.map(signOf));
      more = hasMore;
    }
    return read;
  }
}

export const signOf = ({ type, key }) => `${type === 'put' ? '+' : '-'}${key}`;

/** Opens a stream of server-sent events. `next` resolves to an event's fields, or to undefined at the end. */
export async function openEvents(server, query, headers = {}) {
  // When a fetch is cancelled it opens another connection, and leaves that unused.
  const [response] = await once(get(`${server.url}/v1/events?${query}`, { headers, agent: false }), 'response');
  const chunks = response.setEncoding('utf8')[Symbol.asyncIterator]();
  let text = '';
  async function next() {
    while (!text.includes('\n\n')) {
      const { done, value } = await chunks.next();
      if (done) return undefined;
      text += value;
    }
    const [event] = text.split('\n\n', 1);
    text = text.slice(event.length + 2);
    const { data, ...fields } = Object.fromEntries(event.split('\n').map((line) => line.split(/: (.*)/s, 2)));
    return { ...fields, data: data && JSON.parse(data) };
  }
  async function nextWithData() {
    for (let event; (event = await next());) if (event.data) return event;
    return undefined;
  }
  return { response, next, nextWithData, close: () => response.destroy() };
}
