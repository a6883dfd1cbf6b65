import { once } from 'node:events';
import { createServer } from 'node:http';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import S3rver from 's3rver';

/** s3rver on loopback, with one bucket. While `down` is set, it drops every connection. */
export class S3Server {
  bucket = 'archive';
  accessKey = 'SHOALTESTKEY';
  secretKey = 'secret-of-the-test';
  endpoint = '';
  down = false;
  hold = undefined;

  static async start(t) {
    const s3 = new S3Server();
    const directory = mkdtempSync(join(tmpdir(), 'shoal-s3-'));
    const service = new S3rver({
      directory,
      silent: true,
      vhostBuckets: false,
      configureBuckets: [{ name: s3.bucket }],
    });
    const { default: Account } = await import('s3rver/lib/models/account.js');
    Account.DUMMY_ACCOUNT.createKeyPair(s3.accessKey, s3.secretKey);
    await service.configureBuckets();
    const answer = service.callback();
    const server = createServer(async (request, response) => {
      await s3.hold?.(request);
      if (s3.down) response.destroy();
      else void answer(request, response);
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    s3.endpoint = `127.0.0.1:${server.address().port}`;
    t.teardown(() => {
      server.close().closeAllConnections();
      rmSync(directory, { recursive: true, force: true });
    });
    return s3;
  }

  /** Reads of objects wait until `release` is called. `reached` resolves at the first. */
  holdReads() {
    let reach, release;
    const reached = new Promise((resolve) => (reach = resolve));
    const released = new Promise((resolve) => (release = resolve));
    this.hold = async ({ method, url }) => {
      if (method !== 'GET' || url.includes('?')) return;
      reach();
      await released;
    };
    return { reached, release };
  }

  /** The fields of a collection's configuration. */
  config(prefix, more = {}) {
    const { endpoint, bucket, accessKey, secretKey } = this;
    return {
      storageBackend: 's3',
      storageConfig: { endpoint, bucket, region: 'us-east-1', accessKey, secretKey, prefix, ...more },
    };
  }

  request(key, init?) {
    return fetch(`http://${this.endpoint}/${this.bucket}/${key}`, init);
  }

  /** Of at most 1,000 objects. */
  async keys(prefix) {
    const xml = await (await this.request(`?prefix=${encodeURIComponent(prefix)}`)).text();
    return Array.from(xml.matchAll(/<Key>([^<]+)/g), ([, key]) => key);
  }

  async texts(prefix) {
    const texts = (await this.keys(prefix)).map(async (key) => (await this.request(key)).text());
    return (await Promise.all(texts)).sort();
  }
}
