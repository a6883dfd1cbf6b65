import { randomBytes } from 'node:crypto';
import { z } from 'zod';
import { keyedRequestId } from '../../cluster/write-path.js';
import { rightOn } from '../access-rules.js';
import { aggregate } from '../collections/aggregate.js';
import { choice, count, flag, requiredText, text } from '../fields.js';
import { listPage } from '../listing.js';
import { defineOperation } from '../operation.js';
import { LANG, MESSAGES, SESSIONS, firstOf, ownMeta, step, withOurs } from './store.js';

const DEFAULT_TTL = 30 * 24 * 60 * 60;
/** So many session ids fit in one filter. */
const COUNTED_AT_ONCE = 500;

export const startSession = defineOperation({
  summary: 'Begins a conversation.',
  access: rightOn('write', SESSIONS),
  input: z.object({
    userId: requiredText('keyBytes'),
    scenario: text('keyBytes').default(''),
    title: text('keyBytes').default(''),
    meta: ownMeta,
    ttl: z.number().refine(Number.isInteger, '% must be a whole number').default(0),
  }),
  missing: (names) => `${names} is required`,
  async run({ aliases, writes }, input, { idempotencyKey, caller }) {
    const { userId, scenario } = input;
    const repeatable = idempotencyKey && keyedRequestId(idempotencyKey, [caller.name, input]);
    const sessionId = repeatable?.slice(-32) ?? randomBytes(16).toString('hex');
    const title = input.title || `Session ${sessionId.slice(0, 8)}`;
    const write = {
      key: sessionId,
      lang: LANG,
      meta: withOurs(input.meta, { userId, type: 'session', status: 'active', scenario, title }),
      content: `# ${title}`,
      ttl: input.ttl > 0 ? input.ttl : DEFAULT_TTL,
      skipEmbedding: true,
    };
    const { addedAt, expiresAt } = await writes.putOne(aliases.resolve(SESSIONS), write, idempotencyKey);
    return { sessionId, userId, scenario, title, createdAt: addedAt, expiresAt };
  },
});

export const listSessions = defineOperation({
  summary: 'Lists conversations, the newest first.',
  access: rightOn('read', SESSIONS),
  input: z.object({
    userId: text('keyBytes').optional(),
    scenario: text('keyBytes').optional(),
    limit: count(50, 'results'),
    offset: count(0, 'listing'),
    sort: choice('sort', ['createdAt', 'updatedAt', 'addedAt'] as const),
    asc: flag,
  }),
  async run(context, { userId, scenario, sort, ...page }, call) {
    const { documents, total } = await listPage(context, {
      collection: context.aliases.resolve(SESSIONS),
      filterMeta: withOurs([], { userId, scenario }),
      sort: sort === 'updatedAt' ? sort : 'addedAt',
      ...page,
    });
    const counts = new Map<string, number>();
    for (let first = 0; first < documents.length; first += COUNTED_AT_ONCE) {
      const filterMeta = { sessionId: documents.slice(first, first + COUNTED_AT_ONCE).map(({ key }) => key) };
      const request = { collection: MESSAGES, filterMeta, facets: ['sessionId'], maxFacetSize: COUNTED_AT_ONCE };
      const { facets } = await step(context, aggregate, request, call);
      for (const { value, count } of facets?.sessionId ?? []) counts.set(value, count);
    }
    const sessions = documents.map((session) => ({
      sessionId: session.key,
      userId: firstOf(session, 'userId'),
      scenario: firstOf(session, 'scenario'),
      title: firstOf(session, 'title'),
      createdAt: session.addedAt,
      updatedAt: session.updatedAt,
      expiresAt: session.expiresAt,
      messageCount: counts.get(session.key) ?? 0,
    }));
    return { sessions, total };
  },
});
