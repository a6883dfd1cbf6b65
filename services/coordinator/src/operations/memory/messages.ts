import { LIMITS, ShoalError, hasCode, publicId, type DocumentWrite } from '@shoal/core';
import { z } from 'zod';
import { keyedRequestId } from '../../cluster/write-path.js';
import { demand, rightOn } from '../access-rules.js';
import { choice, count, requiredText, text } from '../fields.js';
import { listPage, type Listing } from '../listing.js';
import { defineOperation, type Context } from '../operation.js';
import { EMPTY } from '../parse-input.js';
import { LANG, MESSAGES, ROLES, SESSIONS, SUMMARIES } from './store.js';
import { firstOf, noSession, orNoSession, ownMeta, requireSession, sessionId, withOurs } from './store.js';

/** Of each message in a summary, as in MDDB. */
const QUOTED_BYTES = 200;
const SUMMARIZED_AT_ONCE = 8;

const missing = (names: string): string => `missing required fields: ${names}`;

export const addMessage = defineOperation({
  summary: 'Adds a message to a conversation.',
  access: rightOn('write', MESSAGES),
  input: z.object({
    sessionId,
    role: choice('role', ROLES).refine((role) => role !== undefined, EMPTY),
    content: requiredText('documentBytes'),
    meta: ownMeta,
  }),
  missing,
  async run({ aliases, writes, embeddings }, input, { idempotencyKey }) {
    const { role, content } = input;
    const request = idempotencyKey && keyedRequestId(idempotencyKey, input);
    // The session's shard counts its versions, and so puts messages in order whatever the coordinators' clocks say.
    const touch: DocumentWrite = {
      key: input.sessionId,
      lang: LANG,
      meta: [],
      content: '',
      keep: ['meta', 'content', 'expiresAt'],
    };
    const session = await orNoSession(input.sessionId, writes.putOne(aliases.resolve(SESSIONS), touch, request));
    const { key: sessionId, updatedAt: createdAt, version, expiresAt } = session;
    const key = `${sessionId}/${String(createdAt).padStart(20, '0')}-${version.toString(16).padStart(24, '0')}`;
    const userId = new Map(session.meta).get('userId')?.[0];
    const meta = withOurs(input.meta, { sessionId, userId, role, type: 'message', timestamp: String(createdAt) });
    const collection = aliases.resolve(MESSAGES);
    await writes.putOne(collection, { key, lang: LANG, meta, content, expiresAt }, request);
    return { messageId: publicId(collection, key, LANG), sessionId, role, createdAt, embedded: embeddings.enabled };
  },
});

/** A message's key begins with its time and its number, so the order of ids is that of the conversation. */
function messagesOf(context: Context, session: string, page: { offset: number; limit: number }): Promise<Listing> {
  return listPage(context, {
    collection: context.aliases.resolve(MESSAGES),
    filterMeta: [['sessionId', [session]]],
    ...page,
  });
}

export const sessionHistory = defineOperation({
  summary: "Lists a conversation's messages, in their order.",
  access: rightOn('read', MESSAGES),
  input: z.object({ sessionId, limit: count(100, 'page'), offset: count(0, 'listing') }),
  missing,
  async run(context, { sessionId, ...page }) {
    const { documents: messages, total } = await messagesOf(context, sessionId, page);
    return { messages, total: messages.length, messageCount: total };
  },
});

function quote(content: string): string {
  const bytes = Buffer.from(content.slice(0, QUOTED_BYTES + 1));
  if (bytes.length <= QUOTED_BYTES) return content;
  // Decoding as a stream holds back a character that the cut has split.
  return `${new TextDecoder('utf-8', { ignoreBOM: true }).decode(bytes.subarray(0, QUOTED_BYTES), { stream: true })}...`;
}

function checkSize(parts: string[]): void {
  if (parts.reduce((sum, part) => sum + Buffer.byteLength(part), 0) <= LIMITS.documentBytes) return;
  throw new ShoalError('tooLarge', `the summary is past the limit of ${LIMITS.documentBytes} bytes (documentBytes)`);
}

export const summarizeSession = defineOperation({
  summary: 'Stores and returns a digest of a conversation: the start of each message.',
  access: rightOn('write', SUMMARIES),
  input: z.object({ sessionId, userId: text('keyBytes').optional() }),
  missing,
  async run(context, input, call) {
    demand(call.caller, 'read', context.aliases.resolve(MESSAGES));
    const session = await requireSession(context, input.sessionId, call);
    const { key: sessionId, expiresAt } = session;
    const userId = firstOf(session, 'userId');
    if (input.userId && input.userId !== userId) throw noSession(input.sessionId);

    const lines: string[] = [];
    for (let total = 1, limit = 1000; lines.length < total;) {
      const page = await messagesOf(context, sessionId, { offset: lines.length, limit }).catch((error: unknown) => {
        if (limit === SUMMARIZED_AT_ONCE || !hasCode(error, 'tooLarge')) throw error;
        limit = SUMMARIZED_AT_ONCE;
      });
      if (!page) continue;
      lines.push(...page.documents.map((message) => `**${firstOf(message, 'role')}**: ${quote(message.contentMd)}`));
      total = page.documents.length > 0 ? page.total : 0;
      checkSize(lines);
    }
    const heading = `# Session Summary: ${sessionId.slice(0, 8)}\n\nMessages: ${lines.length}\n\n## Conversation`;
    const summary = [heading, ...lines].join('\n\n');
    checkSize([summary]);
    const collection = context.aliases.resolve(SUMMARIES);
    const key = `${sessionId}/${String(lines.length).padStart(10, '0')}`;
    const meta = withOurs([], { sessionId, userId, type: 'summary' });
    const write = { key, lang: LANG, meta, content: summary, expiresAt };
    const { updatedAt: createdAt } = await context.writes.putOne(collection, write, call.idempotencyKey);
    return { summaryId: publicId(collection, key, LANG), sessionId, summary, createdAt, messages: lines.length };
  },
});
