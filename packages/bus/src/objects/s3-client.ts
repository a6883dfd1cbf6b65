import { hash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { ShoalError, messageOf, type BucketAccess } from '@shoal/core';

/** For each bucket, in each process. */
const REQUESTS_AT_ONCE = 64;
const TRIES = 3;
const REQUEST_MS = 20_000;
/** A large object is given as long as it would take at this speed, besides. */
const SLOWEST_BYTES_A_MS = 200;
const LARGEST_ANSWER = 8 * 1024 * 1024;

interface S3Request {
  method: 'GET' | 'PUT' | 'DELETE';
  key: string;
  query?: Record<string, string>;
  body?: Uint8Array;
  /** Of the object, when it is read. */
  bytes?: number;
}

/** AWS wants a bucket in the host's name, at its region's endpoint. Other servers take it in the path. */
function urlOf({ endpoint, bucket, region, useTLS }: BucketAccess): string {
  const scheme = useTLS ? 'https' : 'http';
  const host = endpoint === 's3.amazonaws.com' ? `s3.${region}.amazonaws.com` : endpoint;
  const inHost = /^s3[.-].*amazonaws\.com$/.test(host) && /^[a-z\d-]+$/.test(bucket);
  return inHost ? `${scheme}://${bucket}.${host}/` : `${scheme}://${host}/${bucket}/`;
}

function textsOf(xml: string, element: string): string[] {
  return Array.from(xml.matchAll(new RegExp(`<${element}>([^<]*)</${element}>`, 'g')), ([, text]) => text);
}

/** Stops reading once it has more than `most` bytes. */
async function bodyOf(response: Response, most: number): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>) {
    chunks.push(chunk);
    if ((bytes += chunk.length) > most) break;
  }
  return Buffer.concat(chunks);
}

/** The four calls of the S3 API that Shoal needs. It uses only the keys that it is given, and follows no redirect. */
export class S3Client {
  private readonly access: BucketAccess;
  private readonly url: string;
  private readonly signingKeys: Map<string, ArrayBuffer> = new Map();
  private readonly turns: (() => void)[] = [];
  private requests: number = 0;

  constructor(access: BucketAccess) {
    this.access = access;
    this.url = urlOf(access);
  }

  async put(key: string, body: Uint8Array): Promise<void> {
    await this.send({ method: 'PUT', key, body });
  }

  /** Undefined when there is no such object. */
  get(key: string, bytes: number): Promise<Buffer | undefined> {
    return this.send({ method: 'GET', key, bytes });
  }

  async remove(key: string): Promise<void> {
    await this.send({ method: 'DELETE', key });
  }

  /** The next keys of a folder, in order and without the folder. Keys that XML escapes come as it spells them. */
  async list(folder: string, after: string, most: number): Promise<{ names: string[]; more: boolean }> {
    const query = { prefix: folder, marker: folder + after, 'max-keys': String(most) };
    const xml = (await this.send({ method: 'GET', key: '', query }))?.toString() ?? '';
    if (!xml.includes('ListBucketResult')) throw this.failure('does not list its objects');
    const depth = folder.split('/').length - 1;
    const names = textsOf(xml, 'Key').map((key) => key.split('/').slice(depth).join('/'));
    return { names, more: textsOf(xml, 'IsTruncated')[0] === 'true' && names.length > 0 };
  }

  private async send(request: S3Request): Promise<Buffer | undefined> {
    if (++this.requests > REQUESTS_AT_ONCE) await new Promise<void>((resolve) => this.turns.push(resolve));
    try {
      for (let tries = 1; ; tries++) {
        const answer = await this.exchange(request).catch(
          (error: Error) => messageOf(error.cause ?? error) || error.message,
        );
        if (typeof answer !== 'string' && answer.status < 300) return answer.body;
        const mayPass = typeof answer === 'string' || answer.status >= 500 || answer.status === 429;
        if (mayPass && tries < TRIES) {
          await sleep(100 * tries ** 2 * (1 + Math.random()));
          continue;
        }
        if (typeof answer === 'string') throw this.failure(`does not answer: ${answer}`);
        // The rest of an error's body may quote the access key.
        const code = /<Code>(\w{1,64})<\/Code>/.exec(answer.body.toString())?.[1];
        if (code === 'NoSuchKey' && request.method !== 'PUT') return undefined;
        throw this.failure(`answers a ${request.method} with ${answer.status}${code ? ` ${code}` : ''}`);
      }
    } finally {
      this.requests--;
      this.turns.shift()?.();
    }
  }

  private async exchange({
    method,
    key,
    query = {},
    body,
    bytes = 0,
  }: S3Request): Promise<{ status: number; body: Buffer }> {
    const search = Object.entries(query).map(([name, value]) => `${name}=${encodeURIComponent(value)}`);
    const url =
      this.url + key.split('/').map(encodeURIComponent).join('/') + (search.length > 0 ? `?${search.join('&')}` : '');
    const headers = await this.headersFor(method, url, body);
    const signal = AbortSignal.timeout(REQUEST_MS + Math.ceil((body?.length ?? bytes) / SLOWEST_BYTES_A_MS));
    const response = await fetch(url, { method, headers, body, signal, redirect: 'manual' });
    return { status: response.status, body: await bodyOf(response, Math.max(bytes, LARGEST_ANSWER)) };
  }

  /** Signature version 4, over the body too, so that the server refuses one that was damaged on its way. */
  private async headersFor(method: string, url: string, body: Uint8Array | undefined): Promise<Headers> {
    const { keys, region } = this.access;
    const headers = new Headers({ 'x-amz-content-sha256': hash('sha256', body ?? '') });
    if (body) headers.set('content-type', 'text/markdown; charset=utf-8');
    if (!keys) return headers;
    const { AwsV4Signer } = await import('aws4fetch');
    const credentials = { accessKeyId: keys.access, secretAccessKey: keys.secret, cache: this.signingKeys };
    return (await new AwsV4Signer({ method, url, headers, service: 's3', region, ...credentials }).sign()).headers;
  }

  private failure(how: string): ShoalError {
    return new ShoalError('unavailable', `bucket ${this.access.bucket} at ${this.access.endpoint} ${how}`);
  }
}
