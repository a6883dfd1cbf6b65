/* One of each kind of thing that is stored besides plain documents, for the fixtures of stored formats. */

const at = { collection: 'kept', key: 'page', lang: 'en' };

/** Each as its method, path and body. The webhook and the cron never fire. */
export const FEATURE_WRITES = [
  ['PUT', '/v1/collection-config', { collection: 'kept', shards: 1, replicas: 1 }],
  ['POST', '/v1/schema/set', { collection: 'kept', schema: { properties: { year: { type: 'integer' } } } }],
  ['PUT', '/v1/aliases/latest', { collection: 'kept' }],
  ['POST', '/v1/add', { ...at, contentMd: 'Snappy. '.repeat(200), meta: { year: ['2026'] } }],
  ['POST', '/v1/add', { ...at, contentMd: 'Zstd. '.repeat(2000), ttl: 100 * 365 * 86_400 }],
  ['POST', '/v1/add', { ...at, key: 'gone' }],
  ['POST', '/v1/delete', { ...at, key: 'gone' }],
  [
    'POST',
    '/v1/webhooks',
    { url: 'http://127.0.0.1:1/hook', events: ['doc.deleted'], collection: 'unused', secret: 's' },
  ],
  ['POST', '/v1/automation', { type: 'cron', name: 'idle', schedule: '@daily', webhookUrl: 'http://127.0.0.1:1/cron' }],
  [
    'PUT',
    '/v1/routers/desk',
    {
      routes: [
        { id: 'bill', examples: ['pay my bill'] },
        { id: 'door', examples: ['open the door'] },
      ],
    },
  ],
];

export const FEATURE_READS = [
  ['/v1/get', { ...at, collection: 'latest' }],
  ['/v1/revisions', at],
  ['/v1/checksum?collection=kept'],
  ['/v1/schema/list', {}],
  ['/v1/aliases'],
  ['/v1/webhooks'],
  ['/v1/automation'],
  ['/v1/routers/desk'],
];
