import { Agent, request } from 'node:http';

/** A server that the benchmark calls, over connections that it keeps. */
export class HttpServer {
  readonly url: string;
  private readonly agent: Agent = new Agent({ keepAlive: true, maxSockets: 256 });

  constructor(url: string) {
    this.url = url;
  }

  /** A GET without a body. */
  async call<T>(path: string, body?: Buffer | object): Promise<T> {
    return JSON.parse(await this.exchange(path, body)) as T;
  }

  protected exchange(path: string, body?: Buffer | object): Promise<string> {
    return new Promise((resolve, reject) => {
      const outgoing = request(this.url + path, { method: body ? 'POST' : 'GET', agent: this.agent }, (response) => {
        const chunks: Buffer[] = [];
        response.on('error', reject).on('data', (chunk: Buffer) => chunks.push(chunk));
        response.on('end', () => {
          const text = Buffer.concat(chunks).toString();
          if (response.statusCode === 200) resolve(text);
          else reject(new Error(`${path} gave ${response.statusCode}: ${text}`));
        });
      });
      outgoing.on('error', reject).end(body && !Buffer.isBuffer(body) ? JSON.stringify(body) : body);
    });
  }
}
