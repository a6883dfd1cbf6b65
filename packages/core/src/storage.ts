/** How to reach a bucket of an S3-compatible service. */
export interface BucketAccess {
  /** A host, perhaps with a port. */
  endpoint: string;
  bucket: string;
  region: string;
  /** Empty, or ending in a slash. */
  prefix: string;
  useTLS: boolean;
  /** Without them requests are not signed. No reply may show them. */
  keys?: { access: string; secret: string };
}

/** Where a collection is kept, when that is not simply in its shards' files. It is fixed when the collection is made. */
export type Storage = { backend: 'memory' } | { backend: 's3'; access: BucketAccess };
