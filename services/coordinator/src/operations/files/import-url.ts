import { formatOfDownload } from '@shoal/convert';
import { LIMITS, ShoalError, hasCode } from '@shoal/core';
import { z } from 'zod';
import type { Outbound, OutboundReply } from '../../outbound/outbound.js';
import { writeOn } from '../access-rules.js';
import { ttl } from '../documents/fields.js';
import { collectionName, metadata, requiredText } from '../fields.js';
import { defineOperation, type Call } from '../operation.js';
import { showDocument } from '../replies.js';
import { fallbackLangFor } from '../text-index.js';
import { lastSegment, nameByUrl, storeNamed, withoutCredentials } from './derived-keys.js';
import { checkEncoding, mergeMeta, optionalEncoding, optionalKey } from './imported.js';

const REDIRECTS = 10;
/** Each holds a body in memory until it is converted. */
const MOST_AT_ONCE = 64;
const ACCEPT = 'text/markdown, text/html;q=0.9, */*;q=0.8';

let underWay = 0;

export const importUrl = defineOperation({
  summary: 'Fetches a URL, converts it to Markdown, and stores it as a document.',
  access: writeOn('collection'),
  input: z.object({
    collection: collectionName,
    url: requiredText('urlBytes'),
    lang: requiredText('langBytes'),
    key: optionalKey,
    meta: metadata('metaBytes'),
    ttl: ttl.optional(),
    encoding: optionalEncoding,
  }),
  async run(context, { collection, url, lang, encoding, ...input }, call) {
    context.outbound.check(url);
    await checkEncoding(encoding);
    const naming = input.key ? { key: input.key } : nameByUrl(url);
    const { markdown, meta, warnings } = await inTurn(async () => {
      const { body: bytes, headers, url: reached } = await download(context.outbound, url, call);
      const type = headers['content-type']?.toLowerCase() ?? '';
      const format = formatOfDownload(lastSegment(reached.href), type.split(';')[0].trim(), bytes);
      const declared = /charset\s*=\s*"?([\w.:-]+)/.exec(type)?.[1];
      const file = { format, bytes, lang, encoding, declared, url: withoutCredentials(reached.href) };
      return context.converter.convert(() => file);
    });

    const write = {
      ...naming,
      lang,
      fallbackLang: fallbackLangFor(context.settings, lang),
      meta: mergeMeta(meta, input.meta),
      content: markdown,
      ttl: input.ttl || undefined,
      saveRevision: true,
    };
    const [stored] = await storeNamed(context, collection, [write], call.idempotencyKey);
    if ('refusal' in stored) throw stored.refusal;
    const document = showDocument(collection, { ...stored.write, ...stored.stamp });
    return { ...document, warnings: warnings.length > 0 ? warnings : undefined };
  },
});

async function inTurn<T>(work: () => Promise<T>): Promise<T> {
  if (underWay === MOST_AT_ONCE) throw new ShoalError('overloaded', `${MOST_AT_ONCE} URLs are being imported already`);
  underWay++;
  try {
    return await work();
  } finally {
    underWay--;
  }
}

async function download(outbound: Outbound, url: string, { onGone }: Call): Promise<OutboundReply> {
  const gone = new AbortController();
  onGone?.(() => gone.abort());
  const request = { url, headers: { accept: ACCEPT }, timeoutMs: LIMITS.fetchMs, redirects: REDIRECTS };
  const reply = await outbound.send({ ...request, bodyLimit: 'fileBytes', signal: gone.signal }).catch((error) => {
    if (!hasCode(error, 'unavailable')) throw error;
    const limit = (error.cause as Error).name === 'TimeoutError' ? ' (fetchMs)' : '';
    // A 503 would say that this server is the one that is down.
    throw new ShoalError('invalid', error.message + limit, { cause: error });
  });
  if (reply.status !== 200) throw new ShoalError('invalid', `the URL answered with status ${reply.status}, not 200`);
  return reply;
}
