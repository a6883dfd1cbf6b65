import { ShoalClient as PortableClient } from '../client.js';
import type { ClientOptions } from '../options.js';
import type { Transport } from '../transport.js';
import { httpTransport } from './http-transport.js';

export { ShoalClientError } from '../errors.js';

export class ShoalClient extends PortableClient {
  /** @internal */
  protected override defaultTransport({ tls }: ClientOptions): Transport {
    return httpTransport(tls);
  }
}
