import { ContentBucket, newId } from '@shoal/bus';
import { ShoalError, messageOf, type BucketAccess, type Collection, type Storage } from '@shoal/core';
import { z } from 'zod';
import { EVERY_COLLECTION, demand, type Caller } from '../access-rules.js';
import { choice, flag, reading, requiredText, text } from '../fields.js';
import { isObject, parseInput } from '../parse-input.js';

const Bucket = z.object({
  endpoint: requiredText('keyBytes'),
  bucket: requiredText('keyBytes'),
  region: text('langBytes').default(''),
  accessKey: text('keyBytes').default(''),
  secretKey: text('keyBytes').default(''),
  prefix: text('collectionNameBytes').default(''),
  useTLS: flag,
});

const ENDPOINT = /^(?:(?<scheme>https?):\/\/)?(?<host>(?:[\w.-]+|\[[\da-f:.]+\])(?::\d{1,5})?)\/?$/i;

const storageConfig = reading(z.unknown(), (value, refuse): BucketAccess | undefined => {
  // MDDB's clients send an empty one beside the other back ends.
  if (isObject(value) && !Object.values(value).some(Boolean)) return undefined;
  if (!isObject(value)) return refuse('% must be an object');
  let given: z.output<typeof Bucket>;
  try {
    given = parseInput(Bucket, value);
  } catch (error) {
    return refuse(`%: ${messageOf(error)}`);
  }
  const { scheme, host } = ENDPOINT.exec(given.endpoint.trim())?.groups ?? {};
  if (!host || !URL.canParse(`http://${host}`)) return refuse('%.endpoint must be a host, such as minio:9000');
  if (given.useTLS && scheme?.toLowerCase() === 'http') return refuse('%.endpoint is http://, and useTLS is true');
  if (!/^[a-z\d][\w.-]{1,254}$/i.test(given.bucket)) return refuse("%.bucket is not a bucket's name");
  if (!/^[\w-]*$/.test(given.region)) return refuse("%.region is not a region's name");
  const folders = given.prefix.split('/').filter(Boolean);
  if (folders.some((name) => /^\.\.?$|\p{Cc}/u.test(name)))
    return refuse('%.prefix has . or .. or a control character');
  const [access, secret] = [given.accessKey.trim(), given.secretKey.trim()];
  if ((access === '') !== (secret === '')) return refuse('% needs both accessKey and secretKey, or neither');
  if (!/^[!-~]*$/.test(access)) return refuse('%.accessKey must be printable ASCII');
  return {
    endpoint: host.toLowerCase(),
    bucket: given.bucket,
    region: given.region || 'us-east-1',
    prefix: folders.map((name) => `${name}/`).join(''),
    useTLS: given.useTLS || scheme?.toLowerCase() === 'https',
    keys: access === '' ? undefined : { access, secret },
  };
}).optional();

/** The fields of a collection's configuration that say where it is kept. */
export const storageFields = {
  storageBackend: choice('storageBackend', ['boltdb', 'lmdb', 'memory', 's3']),
  storageConfig,
};

type StorageInput = z.output<z.ZodObject<typeof storageFields>>;

function backendOf(storage: Storage | undefined): string {
  return storage?.backend ?? 'lmdb';
}

/** What a request asks for, given the collection as it is. What it leaves out stays, and so do keys that were not sent. */
export function wantedStorage(input: StorageInput, known: Collection | undefined): Storage | undefined {
  const { storageConfig: access } = input;
  const backend = input.storageBackend?.replace('boltdb', 'lmdb') ?? backendOf(known?.storage);
  if (access && backend !== 's3') throw new ShoalError('invalid', 'storageConfig needs storageBackend "s3"');
  if (known && backend !== backendOf(known.storage)) throw fixed(known, `is kept in ${backendOf(known.storage)}`);
  if (backend !== 's3') return backend === 'memory' ? { backend } : undefined;
  const old = known?.storage?.backend === 's3' ? known.storage.access : undefined;
  if (!access && old) return known?.storage;
  if (!access) throw new ShoalError('invalid', 'storageBackend "s3" needs storageConfig, with endpoint and bucket');
  if (known && old && (old.bucket !== access.bucket || old.prefix !== access.prefix)) {
    throw fixed(known, `has its contents in ${old.bucket}/${old.prefix}`);
  }
  // Requests signed with a key go only where that key was meant for.
  const isSameServer = old?.endpoint === access.endpoint && old.useTLS === access.useTLS;
  return { backend, access: { ...access, keys: access.keys ?? (isSameServer ? old.keys : undefined) } };
}

function fixed({ name }: Collection, fact: string): ShoalError {
  const way = 'export it, delete it, configure it anew and import it';
  return new ShoalError('conflict', `collection ${JSON.stringify(name)} ${fact}, which cannot be changed: ${way}`);
}

/** As `wantedStorage`, and tries a bucket out, so that a mistake shows now and not at the first write. */
export async function checkStorage(
  input: StorageInput,
  known: Collection | undefined,
  caller: Caller,
): Promise<Storage | undefined> {
  const storage = wantedStorage(input, known);
  if (storage?.backend !== 's3' || !input.storageConfig) return storage;
  // It has the cluster send requests to any address, as a private S3 server needs.
  demand(caller, 'admin', EVERY_COLLECTION);
  const bucket = new ContentBucket({ id: known?.id ?? newId(), access: storage.access });
  await bucket.probe().catch((error: unknown) => {
    throw new ShoalError('invalid', `storageConfig does not work: ${messageOf(error)}`, { cause: error });
  });
  return storage;
}

/** Never the keys. */
export function showStorage(collection: Collection | undefined): object {
  const storage = collection?.storage;
  if (storage?.backend !== 's3') return { storageBackend: storage?.backend };
  const { endpoint, bucket, region, prefix, useTLS } = storage.access;
  return { storageBackend: 's3', storageConfig: { endpoint, bucket, region, prefix, useTLS } };
}
